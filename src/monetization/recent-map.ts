/** A map that, when full, forgets the entry that was set longest ago. */
export class RecentMap<Value> {
  readonly #entries = new Map<string, Value>()

  constructor(private readonly limit: number) {}

  get(key: string): Value | undefined {
    return this.#entries.get(key)
  }

  set(key: string, value: Value): void {
    this.#entries.delete(key)
    this.#entries.set(key, value)
    if (this.#entries.size <= this.limit) return
    const [oldest = key] = this.#entries.keys()
    this.#entries.delete(oldest)
  }
}
