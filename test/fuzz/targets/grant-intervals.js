import assert from 'node:assert/strict'
import fc from 'fast-check'
import { parseInterval, periodAt, startOfPeriod } from '#built/src/open-payments/auth/interval.js'
import { instantsMs } from '../../support/arbitraries.js'
import { mostly, mutatedText } from '../mutations.js'

export const quickCases = 200
export const refusals = []

const times = instantsMs.map((timeMs) => new Date(timeMs).toISOString())
const durations = fc.stringMatching(/^P(\d{1,2}Y)?(\d{1,2}M)?(\d{1,3}[WD])?(T\d{1,5}[HMS])?$/)
const intervals = fc
  .tuple(fc.constantFrom('R', 'R0', 'R3', 'R-1', 'R999999999'), fc.oneof(times, durations), fc.oneof(times, durations))
  .map((parts) => parts.join('/'))

export const inputs = fc.record({
  text: mostly(mutatedText, intervals, [...'/PTYMWDHSZ+:[', '+23:59', '0000']),
  timeMs: instantsMs,
})

export function check({ text, timeMs }) {
  const interval = parseInterval(text)
  if (interval === undefined) return false
  const number = periodAt(interval, timeMs)
  if (number !== undefined)
    assert.ok(startOfPeriod(interval, number) <= timeMs && timeMs < startOfPeriod(interval, number + 1))
  return true
}
