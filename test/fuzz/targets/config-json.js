// Our JSON reader, against `JSON.parse`.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { parseJson } from '#built/src/config/sources/json.js'
import { MalformedText, toValue } from '#built/src/config/sources/tree.js'
import { jsonTexts } from '../mutations.js'

export const quickCases = 600
export const refusals = [MalformedText]

const tokens = fc.constantFrom(...'{}[]:,"\\-.e01 \n', '"a"', '"a":', 'true', 'null')
export const inputs = fc.oneof(
  jsonTexts(fc.jsonValue({ maxDepth: 4, stringUnit: 'binary' })),
  fc.array(tokens, { maxLength: 6 }).map((list) => list.join('')),
)

/** Where `JSON.parse` would round a number, we keep its digits as text. */
function assertSame(ours, theirs) {
  if (typeof theirs === 'number') return assert.equal(Number(ours), theirs)
  if (typeof theirs !== 'object' || theirs === null) return assert.equal(ours, theirs)
  assert.deepEqual(
    [Object.getPrototypeOf(ours), Object.keys(ours)],
    [Object.getPrototypeOf(theirs), Object.keys(theirs)],
  )
  for (const key of Object.keys(theirs)) assertSame(ours[key], theirs[key])
}

export function check(text) {
  let value
  try {
    value = toValue(parseJson(text), [], [])
  } catch (error) {
    if (!error.message.startsWith('is nested more than')) assert.throws(() => JSON.parse(text), SyntaxError)
    throw error
  }
  assertSame(value, JSON.parse(text))
  return true
}
