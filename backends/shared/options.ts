import { z } from 'zod'
import { type Logger, option, parseOptions, suggestSpelling } from '../../src/kit/index.js'

export const SECOND_MS = 1000
export const MINUTE_MS = 60 * SECOND_MS
export const HOUR_MS = 60 * MINUTE_MS
export const DAY_MS = 24 * HOUR_MS

export type OptionsOf<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>

export const spreadOption = option.number(-Infinity, 1).default(0)
export const delayOption = option.milliseconds(1)
export const ageOption = option.integer(1, Number.MAX_SAFE_INTEGER)
export const urlOption = option
  .text()
  .refine((text) => URL.canParse(text) && /^https?:$/.test(new URL(text).protocol), 'must be an http or https URL.')

/**
 * Reads a backend's options. ilp-connector ignores keys that it does not know and takes an empty value for the
 * default, so configurations that work there have both. Only a likely misspelling is a fault.
 */
export function readOptions<Shape extends z.ZodRawShape>(shape: Shape, options: object, log: Logger): OptionsOf<Shape> {
  const given = Object.entries(options).filter(([, value]) => (value ?? '') !== '')
  const misspellings: Record<string, z.ZodType> = {}
  for (const [key] of given) {
    if (Object.hasOwn(shape, key)) continue
    const suggestion = suggestSpelling(key, Object.keys(shape))
    if (suggestion === '') log.warn('ignoring an unknown backend option. option=%s', key)
    else misspellings[key] = z.custom(() => false, `is not an option.${suggestion}`)
  }
  return parseOptions(z.object<Shape>({ ...shape, ...misspellings }), Object.fromEntries(given))
}
