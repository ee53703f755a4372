import type { z } from 'zod'
import { option } from '../../src/kit/index.js'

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
