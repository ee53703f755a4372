/** Bounds the work that is under way, in all and for each key. It keeps nothing for a key that has none. */
export class Quota {
  readonly #byKey = new Map<string, number>()
  #total = 0

  constructor(
    private readonly maxInAll: number,
    private readonly maxForOneKey: number,
  ) {}

  /** Gives the function to call, once, when the work has ended. Gives nothing if there is no room. */
  take(key: string): (() => void) | undefined {
    if (this.#total >= this.maxInAll || this.#byKey.get(key) === this.maxForOneKey) return undefined
    this.#count(key, 1)
    return () => this.#count(key, -1)
  }

  #count(key: string, change: number): void {
    this.#total += change
    const count = (this.#byKey.get(key) ?? 0) + change
    if (count === 0) this.#byKey.delete(key)
    else this.#byKey.set(key, count)
  }
}
