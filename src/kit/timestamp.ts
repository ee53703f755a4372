// The Interledger timestamp: YYYYMMDDHHmmSSfff, in UTC, as ASCII digits.

export const TIMESTAMP_SIZE = 17

const ZERO = 0x30
const DAY_MS = 86_400_000
const LEAP_DAYS_BEFORE_1970 = 477

function readDigits(bytes: Buffer, offset: number, count: number): number {
  let value = 0
  for (let index = offset; index < offset + count; index++) {
    const digit = (bytes[index] ?? 0) - ZERO
    if (digit < 0 || digit > 9) return NaN
    value = value * 10 + digit
  }
  return value
}

function writeDigits(bytes: Buffer, offset: number, count: number, value: number): void {
  for (let index = offset + count - 1; index >= offset; index--) {
    bytes[index] = ZERO + (value % 10)
    value = (value / 10) | 0
  }
}

function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31
}

/** Milliseconds since 1970, or NaN if the bytes name no real instant. */
export function readTimestamp(bytes: Buffer, offset: number): number {
  const year = readDigits(bytes, offset, 4)
  const month = readDigits(bytes, offset + 4, 2)
  const day = readDigits(bytes, offset + 6, 2)
  const hour = readDigits(bytes, offset + 8, 2)
  const minute = readDigits(bytes, offset + 10, 2)
  const second = readDigits(bytes, offset + 12, 2)
  const millisecond = readDigits(bytes, offset + 14, 3)

  const isDate = month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month)
  const isTime = hour < 24 && minute < 60 && second < 60
  return isDate && isTime ? Date.UTC(year, month - 1, day, hour, minute, second, millisecond) : NaN
}

/** The days from 1970 to the first of January. */
function daysBefore(year: number): number {
  const leapDays = Math.floor((year - 1) / 4) - Math.floor((year - 1) / 100) + Math.floor((year - 1) / 400)
  return 365 * (year - 1970) + leapDays - LEAP_DAYS_BEFORE_1970
}

/** By arithmetic, since each getter of a `Date` is a call into the runtime. */
export function writeTimestamp(bytes: Buffer, offset: number, timeMs: number): void {
  const days = Math.floor(timeMs / DAY_MS)
  let year = 1971 + Math.floor(days / 365.2425)
  while (daysBefore(year) > days) year--
  let month = 1
  let day = days - daysBefore(year) + 1
  while (day > daysInMonth(year, month)) day -= daysInMonth(year, month++)
  writeDigits(bytes, offset, 8, year * 10_000 + month * 100 + day)

  const milliseconds = (timeMs - days * DAY_MS) | 0
  const seconds = (milliseconds / 1000) | 0
  writeDigits(bytes, offset + 8, 2, (seconds / 3600) | 0)
  writeDigits(bytes, offset + 10, 2, ((seconds / 60) | 0) % 60)
  writeDigits(bytes, offset + 12, 2, seconds % 60)
  writeDigits(bytes, offset + 14, 3, milliseconds % 1000)
}
