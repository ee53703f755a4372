import { randomInt } from 'node:crypto'

const FIRST_CAPACITY = 4
/** A table above this size is given up once it is empty. */
const KEPT_CAPACITY = 4096

/**
 * A map from 31-bit integers, for entries that come and go with every packet.
 *
 * A `Map` under such churn keeps replacing its table, and each old table points to the next. Once one of them has
 * aged, V8 promotes all the later ones with every packet that they held, and collecting that halves the throughput.
 */
export class IntegerMap<Value extends object> {
  size = 0
  // Outsiders choose some keys, and must not be able to make them collide.
  readonly #seed = randomInt(2 ** 30)
  #keys: number[] = []
  #values: (Value | undefined)[] = []

  get(key: number): Value | undefined {
    return this.size === 0 ? undefined : this.#values[this.#find(key)]
  }

  set(key: number, value: Value): void {
    if (2 * this.size >= this.#values.length) this.#resize(Math.max(FIRST_CAPACITY, 2 * this.#values.length))
    const slot = this.#find(key)
    if (this.#values[slot] === undefined) this.size++
    this.#keys[slot] = key
    this.#values[slot] = value
  }

  /** Gives the value that was there. */
  delete(key: number): Value | undefined {
    if (this.size === 0) return undefined
    const keys = this.#keys
    const values = this.#values
    const mask = values.length - 1
    let gap = this.#find(key)
    const removed = values[gap]
    if (removed === undefined) return undefined

    // Entries that probed past the gap move up into it, so that no marker of the deletion is left.
    for (let slot = (gap + 1) & mask; values[slot] !== undefined; slot = (slot + 1) & mask) {
      const other = keys[slot] ?? 0
      if (((slot - this.#hash(other)) & mask) < ((slot - gap) & mask)) continue
      keys[gap] = other
      values[gap] = values[slot]
      gap = slot
    }
    values[gap] = undefined
    if (--this.size === 0 && values.length > KEPT_CAPACITY) this.#resize(0)
    return removed
  }

  /** A copy, so the map may be changed while it is gone through. */
  entries(): [number, Value][] {
    return this.#values.flatMap((value, slot) => (value === undefined ? [] : [[this.#keys[slot] ?? 0, value]]))
  }

  #hash(key: number): number {
    const mixed = Math.imul(key ^ this.#seed, 0x85ebca6b)
    return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 8
  }

  /** The slot that holds the key, or else the free one where it belongs. */
  #find(key: number): number {
    const mask = this.#values.length - 1
    let slot = this.#hash(key) & mask
    while (this.#values[slot] !== undefined && this.#keys[slot] !== key) slot = (slot + 1) & mask
    return slot
  }

  #resize(capacity: number): void {
    const entries = this.entries()
    this.#keys = new Array<number>(capacity).fill(0)
    this.#values = new Array<undefined>(capacity).fill(undefined)
    this.size = 0
    for (const [key, value] of entries) this.set(key, value)
  }
}
