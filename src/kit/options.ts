import { distance } from 'fastest-levenshtein'
import { z } from 'zod'

export type OptionPath = readonly (string | number)[]

export interface OptionFault {
  readonly path: OptionPath
  readonly message: string
}

/** Everything that is wrong with a set of options. The connector reports each fault at its line or variable. */
export class InvalidOptionsError extends Error {
  override readonly name = 'InvalidOptionsError'

  constructor(readonly faults: readonly OptionFault[]) {
    super(faults.map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message)).join('; '))
  }
}

/** The options as the schema reads them. Throws `InvalidOptionsError` with every fault. */
export function parseOptions<Schema extends z.ZodType>(schema: Schema, options: unknown): z.output<Schema> {
  const result = schema.safeParse(options)
  if (result.success) return result.data
  throw new InvalidOptionsError(result.error.issues.map(({ path, message }) => ({ path: path as OptionPath, message })))
}

/** ` Did you mean "x"?` if one of the candidates is spelled nearly the same, else the empty string. */
export function suggestSpelling(word: string, candidates: Iterable<string>): string {
  const plain = (text: string): string => text.toLowerCase().replace(/[_\s-]/g, '')
  let best = { candidate: '', edits: Math.max(2, Math.floor(word.length / 4)) + 1 }
  for (const candidate of candidates) {
    const edits = distance(plain(word), plain(candidate))
    if (edits < best.edits) best = { candidate, edits }
  }
  return best.candidate === '' ? '' : ` Did you mean "${best.candidate}"?`
}

const trimmed = (value: unknown): unknown => (typeof value === 'string' ? value.trim() : value)

/** Schemas for values as people write them, where every value from the environment is a string. */
export const option = {
  text: (): z.ZodType<string> => z.preprocess(trimmed, z.string()),
  boolean: (): z.ZodType<boolean> => z.preprocess(trimmed, z.union([z.boolean(), z.stringbool()])),
  integer: (minimum: number, maximum: number): z.ZodType<number> => z.coerce.number().int().min(minimum).max(maximum),
  number: (minimum: number, maximum: number): z.ZodType<number> => z.coerce.number().min(minimum).max(maximum),
  object: <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> => z.strictObject(shape),
}
