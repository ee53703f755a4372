// ISO 8601 repeating intervals, where `R3` is three periods in all.
import { DateTime, Duration } from 'luxon'

const SHORTEST_PERIOD_MS = 1000
const LONGEST_PERIOD_MS = 100 * 366 * 86_400_000

export interface Interval {
  /** Where the first period starts, or with `runsBackward`, where the last one ends. */
  readonly anchor: DateTime<true>
  readonly runsBackward: boolean
  readonly period: Duration<true>
  /** May be `Infinity`. */
  readonly count: number
}

function readTime(text: string): DateTime<true> | undefined {
  // Luxon would take a time of day alone for one of today.
  const time = /^\d{4}-?\d\d-?\d\d(T|$)/.test(text) ? DateTime.fromISO(text, { zone: 'utc', setZone: true }) : undefined
  return time?.isValid && !text.includes('[') ? time : undefined
}

function readDuration(text: string): Duration<true> | undefined {
  const duration = /^P[\dYMWDTHS]+$/.test(text) ? Duration.fromISO(text, { conversionAccuracy: 'longterm' }) : undefined
  return duration?.isValid ? duration : undefined
}

/** Reads `R[n]/start/duration`, `R[n]/start/end` or `R[n]/duration/end`. */
export function parseInterval(text: string): Interval | undefined {
  const [, repeats = '', first = '', second = ''] = /^R(-1|\d{0,9})\/([^/]{1,40})\/([^/]{1,40})$/.exec(text) ?? []
  const [start, end] = [readTime(first), readTime(second)]
  const anchor = start ?? end
  const period =
    start && end ? end.diff(start, ['days', 'hours', 'minutes', 'seconds']) : readDuration(start ? second : first)
  if (anchor === undefined || period === undefined) return undefined
  if (!(period.toMillis() >= SHORTEST_PERIOD_MS && period.toMillis() <= LONGEST_PERIOD_MS)) return undefined

  const count = repeats === '' || repeats === '-1' ? Infinity : Math.max(1, Number(repeats))
  return { anchor, runsBackward: start === undefined, period, count }
}

/** Counted from the anchor each time, so that the 31st comes back after a short month. */
export const startOfPeriod = ({ anchor, period }: Interval, number: number): DateTime<true> =>
  anchor.plus(period.mapUnits((units) => units * number))

/** The number of the period that a moment is in, or `undefined` if it is in none. Later periods have higher numbers. */
export function periodAt(interval: Interval, timeMs: number): number | undefined {
  const { anchor, runsBackward, period, count } = interval
  let number = Math.floor((timeMs - anchor.toMillis()) / period.toMillis())
  while (startOfPeriod(interval, number).toMillis() > timeMs) number--
  while (startOfPeriod(interval, number + 1).toMillis() <= timeMs) number++
  const [first, last] = runsBackward ? [-count, -1] : [0, count - 1]
  return number >= first && number <= last ? number : undefined
}
