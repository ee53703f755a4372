import type { KeyValueStore } from '../../src/kit/index.js'
import type { Lifetime } from './lifetime.js'

/**
 * JSON records of one kind, in a store that may fail for a while. A failed write may have been applied all the same,
 * so it is the write that is repeated, never the reckoning that led to it.
 */
export class Shelf<Value> {
  constructor(
    private readonly store: KeyValueStore,
    private readonly lifetime: Lifetime,
    private readonly kind: string,
  ) {}

  async get(name = ''): Promise<Value | undefined> {
    const text = await this.lifetime.insist('read the store', () => this.store.get(this.#keyOf(name)))
    return text ? (JSON.parse(text) as Value) : undefined
  }

  put(value: Value, name = ''): Promise<void> {
    return this.lifetime.insist('write to the store', () => this.store.put(this.#keyOf(name), JSON.stringify(value)))
  }

  /** The account's id goes before the key. No id has a colon, so no account can reach another's records. */
  #keyOf(name: string): string {
    return `:${this.kind}:${name}`
  }
}
