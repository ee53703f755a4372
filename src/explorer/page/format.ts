const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 })
const THREE_DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 })
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumFractionDigits: 1 })
const CLOCK = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' })
// Sweden's way of writing dates is ISO 8601's.
const CALENDAR = new Intl.DateTimeFormat('sv-SE', { dateStyle: 'short', timeStyle: 'medium' })
const CENTS = 2

export const NOTHING = '–'

export const whole = (value: number): string => WHOLE.format(value)
export const compact = (value: number): string => COMPACT.format(value)
export const counted = (count: number, noun: string): string => `${whole(count)} ${noun}${count === 1 ? '' : 's'}`
export const clock = (atMs: number): string => CLOCK.format(atMs)
export const dateAndTime = (iso: string): string => CALENDAR.format(new Date(iso))

export const percent = (fraction: number): string =>
  fraction > 0 && fraction < 0.001 ? '<0.1%' : `${Number((fraction * 100).toFixed(1))}%`

export function duration(ms: number | undefined): string {
  if (ms === undefined) return NOTHING
  if (ms < 1) return `${Number(ms.toFixed(2))} ms`
  return ms < 1000 ? `${THREE_DIGITS.format(ms)} ms` : `${THREE_DIGITS.format(ms / 1000)} s`
}

/** An amount of smallest units in the asset's own, exactly. `padding` is the zeros that only fill up the scale. */
export function inUnits(amount: string, scale: number): { figure: string; padding: string } {
  if (amount.endsWith('Infinity')) return { figure: amount.startsWith('-') ? '−∞' : '∞', padding: '' }
  const value = BigInt(amount)
  const size = value < 0n ? -value : value
  const one = 10n ** BigInt(scale)
  const units = `${value < 0n ? '−' : ''}${WHOLE.format(size / one)}`
  if (scale === 0) return { figure: units, padding: '' }

  const fraction = (size % one).toString().padStart(scale, '0')
  const significant = Math.max(fraction.replace(/0+$/, '').length, CENTS)
  return { figure: `${units}.${fraction.slice(0, significant)}`, padding: fraction.slice(significant) }
}
