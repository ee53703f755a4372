import assert from 'node:assert/strict'
import fc from 'fast-check'
import { isValidIlpAddress } from 'ilp-packet'
import { isAddress } from '#built/src/kit/index.js'
import { addresses } from '../../support/arbitraries.js'
import { mostly, mutatedText } from '../mutations.js'

export const quickCases = 600
export const refusals = []

const edges = fc.constantFrom('g', 'g.', 'g..a', 'test4.a', 'g.a\n', 'g.'.padEnd(1023, 'a'), 'g.'.padEnd(1024, 'a'))
export const inputs = mostly(mutatedText, fc.oneof(addresses, edges), ['~', '_', '.a'])

export function check(text) {
  assert.equal(isAddress(text), isValidIlpAddress(text))
  return isAddress(text)
}
