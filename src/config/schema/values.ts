import { isIP } from 'node:net'
import { z } from 'zod'
import { isAddress, isPrefix } from '../../kit/address.js'
import { defineValue, option, readText, readWholeNumber, type ValueType, valueTypes } from '../../kit/option-values.js'
import { expandHome } from '../home.js'

export const NO_ADDRESS = 'unknown'

const AMOUNT_BOUND = 10n ** 78n

/** The schema behind `.optional()` and `.default()`. */
export function unwrap(schema: z.core.$ZodType): z.core.$ZodType {
  const isWrapper = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault
  return isWrapper ? unwrap(schema.unwrap()) : schema
}

export function valueTypeOf(schema: z.core.$ZodType): ValueType {
  const inner = unwrap(schema)
  // A transformed value is written as what goes in.
  return valueTypes.get(inner) ?? (inner instanceof z.ZodPipe ? valueTypeOf(inner.in) : { kind: 'map', label: 'map' })
}

export function isMap(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Text that passes a test. */
export function textThat(
  fits: (text: string) => boolean,
  { label = 'text', ...wording }: { label?: string; expected: string; hint?: (given: unknown) => string },
): z.ZodType<string, string> {
  const read = (given: unknown): string | undefined => {
    const text = readText(given)
    return text !== undefined && fits(text) ? text : undefined
  }
  return defineValue({ kind: 'text', label, read, ...wording })
}

export const serviceUrl = textThat((text) => /^https?:\/\/[^?#@]+$/.test(text) && URL.canParse(text), {
  label: 'URL',
  expected: 'an http or https URL, with no query or password',
})

function hintAtTrailingDot(given: unknown): string {
  return readText(given)?.endsWith('.') ? ' Leave out the dot at the end.' : ''
}

export const ownAddress = textThat((text) => text === NO_ADDRESS || isAddress(text), {
  label: 'ILP address',
  expected: 'an ILP address such as g.acme or test.acme',
  hint: hintAtTrailingDot,
})

export const addressPrefix = textThat(isPrefix, {
  label: 'ILP prefix',
  expected: 'the start of an ILP address, such as g or test.acme',
  hint: hintAtTrailingDot,
})

function isAddressRange(text: string): boolean {
  const [, address = '', bits = '0'] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? []
  const version = isIP(address)
  return version !== 0 && Number(bits) <= (version === 4 ? 32 : 128)
}

export const addressRange = textThat(isAddressRange, {
  label: 'IP address or CIDR range',
  expected: 'an IP address or a CIDR range, such as 10.0.0.7, 10.0.0.0/8 or fd00::/8',
})

export const hostName = textThat((text) => /^[\w-]+(?:\.[\w-]+)*\.?$/.test(text) || isIP(text) !== 0, {
  label: 'host name',
  expected: 'a host name or an IP address, with no scheme or port',
})

/** A path, or the name of a module, which may be a path. Empty text passes only where it has a meaning. */
export function pathOrName(label: string, { mayBeEmpty = false } = {}): z.ZodType<string, string> {
  return defineValue({
    kind: 'text',
    label,
    expected: `a ${label}`,
    read(given) {
      const text = readText(given)
      return text === undefined || (text === '' && !mayBeEmpty) ? undefined : expandHome(text)
    },
  })
}

/** A priority or a preference. */
export const rank = option.integer(-1_000_000, 1_000_000)

function readInfinity(given: unknown): string | undefined {
  const sign = /^([+-]?)infinity$/i.exec(typeof given === 'number' ? String(given) : (readText(given) ?? ''))?.[1]
  if (sign === undefined) return undefined
  return sign === '-' ? '-Infinity' : 'Infinity'
}

/** An amount in an account's smallest unit, as a string of digits or as one of the infinities that are allowed. */
export function amount(
  range: 'positive' | 'signed',
  ...infinities: ('Infinity' | '-Infinity')[]
): z.ZodType<string, string | number | bigint> {
  const floor = range === 'positive' ? 0n : -AMOUNT_BOUND
  return defineValue({
    kind: 'number',
    label: ['amount', ...infinities.map((infinity) => `\`${infinity}\``)].join(', '),
    json: { type: 'string', pattern: `^(${[range === 'positive' ? '\\d+' : '-?\\d+', ...infinities].join('|')})$` },
    expected: [range === 'positive' ? 'a whole amount above 0' : 'a whole amount', ...infinities].join(' or '),
    read(given) {
      const value = readWholeNumber(given)
      if (value === undefined) return infinities.find((infinity) => infinity === readInfinity(given))
      return value > floor && value < AMOUNT_BOUND ? value.toString() : undefined
    },
    hint: (given) =>
      Number.isInteger(given) && !Number.isSafeInteger(given)
        ? ' A number this large may have lost digits; give it as a string or a bigint.'
        : '',
  })
}

// A YAML key with all its entries commented out holds null, so the three collections below read null as empty.

/** Options for someone else's constructor. They pass through untouched, as they may hold servers or functions. */
export const freeForm = defineValue<Record<string, unknown>, object>({
  kind: 'map',
  label: 'map',
  expected: 'a map',
  read: (given) => (isMap(given) ? given : given === null ? {} : undefined),
})

export function mapOf<Entry extends z.ZodType>(
  entry: Entry,
): z.ZodType<Record<string, z.output<Entry>>, Readonly<Record<string, z.input<Entry>>>> {
  return z.preprocess<unknown, z.ZodRecord<z.ZodString, Entry>, Readonly<Record<string, z.input<Entry>>>>(
    (given: unknown) => given ?? {},
    z.record(z.string(), entry),
  )
}

/** A list. One of text may also be written as a single string with commas. */
export function listOf<Item extends z.ZodType>(item: Item): z.ZodType<z.output<Item>[], readonly z.input<Item>[]> {
  const { kind, label } = valueTypeOf(item)
  const split = (given: unknown): unknown =>
    kind === 'text' && typeof given === 'string' ? given.split(',').filter((part) => part.trim() !== '') : (given ?? [])
  const schema = z.preprocess<unknown, z.ZodArray<Item>, readonly z.input<Item>[]>(split, z.array(item))
  valueTypes.add(schema, { kind: 'list', label: `list: ${label}` })
  return schema
}
