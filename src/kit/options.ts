// Reads options by a schema, and says in plain words what is wrong with them.
import { distance } from 'fastest-levenshtein'
import { z } from 'zod'
import type { Logger } from './logger.js'

export type OptionPath = readonly (string | number)[]

/** The message never repeats the value, which may be a secret. */
export interface OptionFault {
  readonly path: OptionPath
  readonly message: string
}

/** Everything that is wrong with a set of options. The connector reports each fault at its line or variable. */
export class InvalidOptionsError extends Error {
  override readonly name = 'InvalidOptionsError'

  constructor(readonly faults: readonly OptionFault[]) {
    super(faults.map(describeFault).join(' '))
  }
}

/** Gathers the faults of several steps, so that the operator sees them all at once. */
export class FaultCollector {
  readonly #faults: OptionFault[] = []

  /** Gives `undefined` if the step throws `InvalidOptionsError`. */
  attempt<T>(step: () => T): T | undefined {
    try {
      return step()
    } catch (error) {
      if (!(error instanceof InvalidOptionsError)) throw error
      this.#faults.push(...error.faults)
      return undefined
    }
  }

  throwIfAny(): void {
    if (this.#faults.length > 0) throw new InvalidOptionsError(this.#faults)
  }
}

const MAX_QUOTED_LENGTH = 60

/** Someone else's text, made short and safe to print. Invisible characters show as escapes. */
export function quote(text: string): string {
  const short = text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text
  return JSON.stringify(short).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

/** Such as `routes[0].peerId: is required.` */
export function describeFault({ path, message }: OptionFault): string {
  const steps = path.map((key) => {
    if (typeof key === 'number') return `[${key}]`
    return `.${key.length <= MAX_QUOTED_LENGTH && /^[\w~-]+$/.test(key) ? key : quote(key)}`
  })
  return path.length > 0 ? `${steps.join('').replace(/^\./, '')}: ${message}` : message
}

/** ` Did you mean "x"?` if one of the candidates is spelled nearly the same, else the empty string. */
export function suggestSpelling(word: string, candidates: Iterable<string>): string {
  const letters = (text: string): string => text.toLowerCase().replace(/[_\s-]/g, '')
  const wanted = letters(word)
  let fewestEdits = Math.min(wanted.length, Math.max(3, Math.floor(wanted.length / 4) + 1))
  let nearest: string | undefined
  for (const candidate of candidates) {
    const edits = distance(wanted, letters(candidate))
    if (edits < fewestEdits) [nearest, fewestEdits] = [candidate, edits]
  }
  return nearest === undefined ? '' : ` Did you mean ${quote(nearest)}?`
}

const TYPE_NAMES: Partial<Record<string, string>> = {
  object: 'a map',
  record: 'a map',
  array: 'a list',
  string: 'text',
}

export function mismatch(given: unknown, expected: string): string {
  if (given === undefined) return 'is required.'
  return given === null ? `has no value; it must be ${expected}.` : `must be ${expected}.`
}

/** The options as the schema reads them, or else every fault. */
export function readOptions<Schema extends z.ZodType>(
  schema: Schema,
  options: unknown,
): { value: z.output<Schema>; faults?: undefined } | { faults: OptionFault[] } {
  // Only an unfinished issue knows its schema, so the keys that would have been right are noted on the way.
  const knownKeysFor = new Map<string[], string[]>()
  const result = schema.safeParse(options, {
    error(issue) {
      if (issue.code === 'invalid_type') return mismatch(issue.input, TYPE_NAMES[issue.expected] ?? issue.expected)
      if (issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject) {
        knownKeysFor.set(issue.keys, Object.keys(issue.inst.shape))
      }
      return undefined
    },
  })
  if (result.success) return { value: result.data }

  const faults = result.error.issues.flatMap((issue) => {
    const path = issue.path as OptionPath
    if (issue.code === 'invalid_key') return issue.issues.map(({ message }) => ({ path, message }))
    if (issue.code !== 'unrecognized_keys') return { path, message: issue.message }
    return issue.keys.map((key) => ({
      path: [...path, key],
      message: `is not a known option.${suggestSpelling(key, knownKeysFor.get(issue.keys) ?? [])}`,
    }))
  })
  return { faults }
}

/** The options as the schema reads them. Throws `InvalidOptionsError` with every fault. */
export function parseOptions<Schema extends z.ZodType>(schema: Schema, options: unknown): z.output<Schema> {
  const result = readOptions(schema, options)
  if (result.faults) throw new InvalidOptionsError(result.faults)
  return result.value
}

/**
 * For an extension that stands in for one of ilp-connector's, which ignore keys that they do not know and take an
 * empty value for the default. Configurations that work there have both, so only a likely misspelling is a fault.
 */
export function parseLenientOptions<Shape extends z.ZodRawShape>(
  shape: Shape,
  options: object,
  log: Logger,
): z.output<z.ZodObject<Shape>> {
  const given = Object.entries(options).filter(([, value]) => (value ?? '') !== '')
  const misspellings: Record<string, z.ZodType> = {}
  for (const [key] of given) {
    if (Object.hasOwn(shape, key)) continue
    const suggestion = suggestSpelling(key, Object.keys(shape))
    if (suggestion === '') log.warn('ignoring an unknown option. option=%s', key)
    else misspellings[key] = z.custom(() => false, `is not an option.${suggestion}`)
  }
  return parseOptions(z.object<Shape>({ ...shape, ...misspellings }), Object.fromEntries(given))
}
