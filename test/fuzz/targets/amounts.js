// Amounts and times in JSON from the admin API's callers, apps and plugins.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { instant } from '#built/src/delivery/outbox.js'
import { parseAmount, readWholeNumber } from '#built/src/kit/index.js'
import { amounts } from '../../support/arbitraries.js'
import { mutatedJson } from '../mutations.js'

export const quickCases = 300
export const refusals = []

const values = fc.oneof(amounts.map(String), fc.nat(), fc.constantFrom('1_000', '1.5e3', '2030-01-31T12:00:00Z'))
export const inputs = fc.oneof(values.map(JSON.stringify), { weight: 3, arbitrary: mutatedJson(values) })

export function check(json) {
  const value = JSON.parse(json)
  const [strict, lenient, time] = [parseAmount(value), readWholeNumber(value), instant.safeParse(value).data]
  if (strict !== undefined) assert.deepEqual([strict, lenient], [BigInt(value), BigInt(value)])
  if (time !== undefined) assert.equal(typeof value, 'string')
  return (lenient ?? time) !== undefined
}
