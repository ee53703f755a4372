import type { PluginServices } from '../../src/kit/index.js'
import type { Lifetime } from './lifetime.js'

export type Storage = Pick<PluginServices, 'store' | 'swap'>

/**
 * JSON records of one kind, in a store that may fail for a while. A failed write may have been applied all the same,
 * so it is the write that is repeated, never the reckoning that led to it.
 */
export class Shelf<Value> {
  constructor(
    private readonly storage: Storage,
    private readonly lifetime: Lifetime,
    private readonly kind: string,
  ) {}

  async get(name = ''): Promise<Value | undefined> {
    const text = await this.lifetime.insist('read the store', () => this.storage.store.get(this.#keyOf(name)))
    return text ? (JSON.parse(text) as Value) : undefined
  }

  put(value: Value, name = ''): Promise<void> {
    return this.lifetime.insist('write to the store', () =>
      this.storage.store.put(this.#keyOf(name), JSON.stringify(value)),
    )
  }

  /**
   * As `put`, unless another instance of a cluster has changed the record since it was `seen`. Says whether the record
   * now is this value. Callers within one instance have to take turns.
   */
  async replace(seen: Value | undefined, value: Value, name = ''): Promise<boolean> {
    const { store, swap } = this.storage
    if (swap === undefined) return this.put(value, name).then(() => true)
    const [key, text] = [this.#keyOf(name), JSON.stringify(value)]
    const expected = seen === undefined ? undefined : JSON.stringify(seen)
    return this.lifetime.insist(
      'write to the store',
      async () => (await swap(key, expected, text)) || (await store.get(key)) === text,
    )
  }

  /** Stores the value if there is none yet, and gives the one that counts. */
  async establish(value: Value, name = ''): Promise<Value> {
    if (await this.replace(undefined, value, name)) return value
    return (await this.get(name)) ?? this.establish(value, name)
  }

  /** The account's id goes before the key. No id has a colon, so no account can reach another's records. */
  #keyOf(name: string): string {
    return `:${this.kind}:${name}`
  }
}
