function segmentCount(prefix: string): number {
  let count = 1
  for (let dot = prefix.indexOf('.'); dot >= 0; dot = prefix.indexOf('.', dot + 1)) count++
  return count
}

/**
 * A map from address prefixes to values, with longest-prefix look-up on whole segments. A look-up costs one probe
 * for each depth that the table uses, however many entries it has.
 */
export class PrefixTable<Value> {
  readonly #entries = new Map<string, Value>()
  /** How many entries have one segment, how many two, and so on. */
  readonly #countAtDepth: number[] = []

  get size(): number {
    return this.#entries.size
  }

  get(prefix: string): Value | undefined {
    return this.#entries.get(prefix)
  }

  set(prefix: string, value: Value): void {
    if (!this.#entries.has(prefix)) this.#count(prefix, 1)
    this.#entries.set(prefix, value)
  }

  delete(prefix: string): void {
    if (this.#entries.delete(prefix)) this.#count(prefix, -1)
  }

  longestMatch(address: string): Value | undefined {
    const counts = this.#countAtDepth
    let depth = 0
    let end = 0
    while (depth < counts.length && end < address.length) {
      const dot = address.indexOf('.', end + 1)
      end = dot < 0 ? address.length : dot
      depth++
    }

    for (; depth > 0; depth--, end = address.lastIndexOf('.', end - 1)) {
      const match = counts[depth - 1] === 0 ? undefined : this.#entries.get(address.slice(0, end))
      if (match !== undefined) return match
    }
    return undefined
  }

  /** The values of the shorter prefixes that contain this one, shortest first. */
  ancestorsOf(prefix: string): Value[] {
    const ancestors: Value[] = []
    let end = -1
    for (const count of this.#countAtDepth) {
      end = prefix.indexOf('.', end + 1)
      if (end < 0) break
      const value = count === 0 ? undefined : this.#entries.get(prefix.slice(0, end))
      if (value !== undefined) ancestors.push(value)
    }
    return ancestors
  }

  #count(prefix: string, change: number): void {
    const depth = segmentCount(prefix) - 1
    const counts = this.#countAtDepth
    while (counts.length <= depth) counts.push(0)
    counts[depth] = (counts[depth] ?? 0) + change
    while (counts.at(-1) === 0) counts.pop()
  }
}
