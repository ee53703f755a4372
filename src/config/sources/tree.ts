import type { OptionFault, OptionPath } from '../../kit/options.js'

export const MAX_DEPTH = 64

export interface Scalar {
  readonly line: number
  readonly value: unknown
  readonly isQuoted: boolean
}

/** A JSON or YAML document that remembers its lines. The line of a map's entry is that of its key. */
export type Tree =
  | Scalar
  | { readonly line: number; readonly items: readonly Tree[] }
  | { readonly line: number; readonly entries: readonly Entry[] }

export type Entry = readonly [key: string, value: Tree]

/** Text that cannot be read any further. The message never repeats it, since it may hold secrets. */
export class MalformedText extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message)
  }
}

export function checkDepth(depth: number, line: number): void {
  if (depth > MAX_DEPTH) throw new MalformedText(line, `is nested more than ${MAX_DEPTH} levels deep.`)
}

/** The tree as plain maps, lists and scalars. Adds a fault for each key that is given twice. */
export function toValue(
  tree: Tree,
  path: OptionPath,
  faults: OptionFault[],
  readScalar: (scalar: Scalar, path: OptionPath) => unknown = ({ value }) => value,
): unknown {
  checkDepth(path.length, tree.line)
  if ('value' in tree) return readScalar(tree, path)
  if ('items' in tree) return tree.items.map((item, index) => toValue(item, [...path, index], faults, readScalar))

  const values = new Map<string, unknown>()
  for (const [key, entry] of tree.entries) {
    if (values.has(key)) faults.push({ path: [...path, key], message: 'is given more than once.' })
    values.set(key, toValue(entry, [...path, key], faults, readScalar))
  }
  return Object.fromEntries(values)
}

/** Finds the line of the value at a path, or else of its nearest ancestor. */
export function lineFinder(root: Tree): (path: OptionPath) => number {
  // Indexed on first use, so that a fault in each of thousands of accounts is not a search through all of them.
  const indexes = new Map<Tree, Map<string | number, Tree>>()
  const childrenOf = (tree: Tree): Map<string | number, Tree> => {
    const children = 'entries' in tree ? tree.entries : 'items' in tree ? tree.items.entries() : []
    const index = indexes.get(tree) ?? new Map<string | number, Tree>(children)
    indexes.set(tree, index)
    return index
  }

  return (path) => {
    let tree = root
    for (const key of path) {
      const child = childrenOf(tree).get(key)
      if (child === undefined) break
      tree = child
    }
    return tree.line
  }
}
