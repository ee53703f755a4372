import { BaseStore, type KeyRange, type Store, type StoreEntry } from '../src/kit/index.js'

/** UTF-16 order differs from UTF-8 order only in that surrogates must come after all other code units. */
const rankOf = (unit: number): number => (unit >= 0xd800 && unit < 0xe000 ? unit + 0x10000 : unit)

function compareKeys(a: string, b: string): number {
  const shared = Math.min(a.length, b.length)
  for (let index = 0; index < shared; index++) {
    const difference = rankOf(a.charCodeAt(index)) - rankOf(b.charCodeAt(index))
    if (difference !== 0) return difference
  }
  return a.length - b.length
}

/** Keeps everything in the process, and loses it with the process. */
export default class MemoryStore extends BaseStore implements Store {
  readonly #values = new Map<string, string>()
  readonly #orderedKeys: string[] = []

  get(key: string): Promise<string | undefined> {
    return Promise.resolve(this.#values.get(key))
  }

  batch(writes: readonly StoreEntry[], expected: readonly StoreEntry[] = []): Promise<boolean> {
    if (expected.some(([key, value]) => this.#values.get(key) !== value)) return Promise.resolve(false)

    for (const [key, value] of writes) {
      if (value === undefined) {
        if (this.#values.delete(key)) this.#orderedKeys.splice(this.#placeOf(key), 1)
      } else {
        if (!this.#values.has(key)) this.#orderedKeys.splice(this.#placeOf(key), 0, key)
        this.#values.set(key, value)
      }
    }
    return Promise.resolve(true)
  }

  range({ prefix, after, limit = Infinity, reverse = false }: KeyRange): Promise<[string, string][]> {
    let start = this.#placeOf(prefix)
    let end = this.#countWhile((key) => key.startsWith(prefix) || compareKeys(key, prefix) < 0)
    if (after !== undefined && reverse) end = Math.min(end, this.#placeOf(after))
    if (after !== undefined && !reverse)
      start = Math.max(
        start,
        this.#countWhile((key) => compareKeys(key, after) <= 0),
      )

    const keys = reverse
      ? this.#orderedKeys.slice(Math.max(start, end - limit), end).reverse()
      : this.#orderedKeys.slice(start, Math.min(end, start + limit))
    return Promise.resolve(keys.map((key) => [key, this.#values.get(key) ?? '']))
  }

  #placeOf(key: string): number {
    return this.#countWhile((other) => compareKeys(other, key) < 0)
  }

  /** Binary search: how many keys, from the first on, pass the test. */
  #countWhile(test: (key: string) => boolean): number {
    let low = 0
    let high = this.#orderedKeys.length
    while (low < high) {
      const middle = (low + high) >>> 1
      if (test(this.#orderedKeys[middle] ?? '')) low = middle + 1
      else high = middle
    }
    return low
  }
}
