// The kinds of value that an option can have.
import { BigNumber } from 'bignumber.js'
import { z } from 'zod'
import { mismatch, suggestSpelling } from './options.js'

export interface ValueType {
  /** Decides how an environment variable is read. */
  readonly kind: 'text' | 'boolean' | 'number' | 'list' | 'map'
  /** The type's name in the reference page. */
  readonly label: string
  /** How a JSON client should write it, where the kind does not say enough. */
  readonly json?: z.core.JSONSchema.BaseSchema | undefined
}

export const valueTypes = z.registry<ValueType>()

interface ValueDefinition<Output> extends ValueType {
  /** Completes "must be ...". */
  readonly expected: string
  /** Gives `undefined` for a value that does not fit. */
  readonly read: (given: unknown) => Output | undefined
  /** A further sentence for the fault, with a space before it. */
  readonly hint?: (given: unknown) => string
}

/** A schema for one kind of value. `Input` is what TypeScript callers are asked for; `read` may accept more. */
export function defineValue<Output, Input = Output>(definition: ValueDefinition<Output>): z.ZodType<Output, Input> {
  const { kind, label, json, expected, read, hint } = definition
  const schema = z.custom<Input>().transform((given, context) => {
    const value = read(given)
    if (value !== undefined) return value
    context.addIssue({ code: 'custom', message: mismatch(given, expected) + (hint?.(given) ?? '') })
    return z.NEVER
  })
  valueTypes.add(schema, { kind, label, json })
  return schema
}

/** Text without its stray spaces. A number counts as text, because YAML makes one of `assetCode: 840`. */
export function readText(given: unknown): string | undefined {
  if (typeof given === 'string') return given.trim()
  const isExact = typeof given === 'number' && Math.abs(given) <= Number.MAX_SAFE_INTEGER
  return isExact || typeof given === 'bigint' ? String(given) : undefined
}

const DECIMAL = /^[+-]?(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,2})?$/i
// One thousand in much of the world, and one in the rest.
const AMBIGUOUS_POINT = /^[+-]?\d{1,3}\.000$/

function readDecimal(given: unknown): BigNumber | undefined {
  const text = readText(given) ?? ''
  return DECIMAL.test(text) ? new BigNumber(text.replaceAll('_', '')) : undefined
}

/** The exact value of `1000`, `'1000'`, `'1_000'` or `'1e3'`. A number that may have lost digits is refused. */
export function readWholeNumber(given: unknown): bigint | undefined {
  const value = AMBIGUOUS_POINT.test(readText(given) ?? '') ? undefined : readDecimal(given)
  return value?.isInteger() ? BigInt(value.toFixed()) : undefined
}

function readBoolean(given: unknown): boolean | undefined {
  if (typeof given === 'boolean') return given
  const text = readText(given) ?? ''
  if (/^(?:true|yes|on|1)$/i.test(text)) return true
  return /^(?:false|no|off|0)$/i.test(text) ? false : undefined
}

function numberBetween(
  label: string,
  noun: string,
  [minimum, maximum]: [number, number],
  read: (given: unknown) => unknown,
): z.ZodType<number, number> {
  const bounds = []
  if (minimum > Number.MIN_SAFE_INTEGER) bounds.push(`at least ${minimum}`)
  if (maximum < Number.MAX_SAFE_INTEGER) bounds.push(`at most ${maximum}`)
  return defineValue({
    kind: 'number',
    label,
    json: { type: label === 'number' ? 'number' : 'integer', minimum, maximum },
    expected: bounds.length > 0 ? `${noun}, ${bounds.join(' and ')}` : noun,
    read(given) {
      const value = Number(read(given))
      return value >= minimum && value <= maximum && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : undefined
    },
  })
}

// Node.js fires a timer at once if its delay is any longer.
const MAX_TIMER_MS = 2 ** 31 - 1

/** Schemas for values as people write them, where every value from the environment is a string. */
export const option = {
  text: (): z.ZodType<string, string> =>
    defineValue({
      kind: 'text',
      label: 'text',
      expected: 'text',
      read: readText,
      hint: (given) => (typeof given === 'boolean' || typeof given === 'number' ? ' Put it in quotes.' : ''),
    }),

  boolean: (): z.ZodType<boolean, boolean> =>
    defineValue({ kind: 'boolean', label: 'boolean', expected: 'true or false', read: readBoolean }),

  integer: (minimum: number, maximum: number): z.ZodType<number, number> =>
    numberBetween('integer', 'a whole number', [minimum, maximum], readWholeNumber),

  number: (minimum: number, maximum: number): z.ZodType<number, number> =>
    numberBetween('number', 'a number', [minimum, maximum], readDecimal),

  milliseconds: (minimum: number): z.ZodType<number, number> =>
    numberBetween('milliseconds', 'a whole number of milliseconds', [minimum, MAX_TIMER_MS], readWholeNumber),

  /** One of a few names, in upper or lower case. */
  choice: <const Name extends string>(names: readonly Name[]): z.ZodType<Name, Name> =>
    defineValue({
      kind: 'text',
      label: names.map((name) => `\`${name}\``).join(', '),
      json: { type: 'string', enum: [...names] },
      expected: `one of ${names.join(', ')}`,
      read: (given) => names.find((name) => name.toLowerCase() === readText(given)?.toLowerCase()),
      hint: (given) => suggestSpelling(readText(given) ?? '', names),
    }),

  object: <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> => z.strictObject(shape),
}
