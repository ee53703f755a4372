// The Interledger timestamp: YYYYMMDDHHmmSSfff, in UTC, as ASCII digits.

export const TIMESTAMP_SIZE = 17

const ZERO = 0x30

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

export function writeTimestamp(bytes: Buffer, offset: number, timeMs: number): void {
  const date = new Date(timeMs)
  writeDigits(bytes, offset, 4, date.getUTCFullYear())
  writeDigits(bytes, offset + 4, 2, date.getUTCMonth() + 1)
  writeDigits(bytes, offset + 6, 2, date.getUTCDate())
  writeDigits(bytes, offset + 8, 2, date.getUTCHours())
  writeDigits(bytes, offset + 10, 2, date.getUTCMinutes())
  writeDigits(bytes, offset + 12, 2, date.getUTCSeconds())
  writeDigits(bytes, offset + 14, 3, date.getUTCMilliseconds())
}
