import type { OptionFault } from '../../kit/options.js'

/** Stands for a value that could not be read. It fits no schema, so no check draws conclusions from it. */
export const UNREADABLE = Symbol('unreadable')

/** Options as they were written in one place, before validation. */
export interface Source {
  readonly options: object
  /** Faults found while reading, such as malformed JSON. */
  readonly faults: readonly OptionFault[]
  /** The fault in words, starting with the place where it can be mended. */
  readonly describe: (fault: OptionFault) => string
}

/** Each top-level option comes whole from `upper` if it is there, else from `lower`. */
export function overlay(upper: Source, lower: Source): Source {
  const isFromLower = ({ path: [name = ''] }: OptionFault): boolean =>
    Object.hasOwn(lower.options, name) && !Object.hasOwn(upper.options, name)

  return {
    options: { ...lower.options, ...upper.options },
    faults: [...lower.faults.filter(isFromLower), ...upper.faults],
    describe: (fault) => (isFromLower(fault) ? lower : upper).describe(fault),
  }
}
