import type { Logger } from './logger.js'

/** All that ilp-connector asks of a store, and all that Switchyard needs. */
export interface KeyValueStore {
  get(key: string): Promise<string | undefined>
  put(key: string, value: string): Promise<void>
  del(key: string): Promise<void>
}

/** A key with its value, where `undefined` stands for "absent". */
export type StoreEntry = readonly [key: string, value: string | undefined]

export interface KeyRange {
  prefix: string
  /** Start behind this key, in the direction of reading. */
  after?: string | undefined
  limit?: number | undefined
  reverse?: boolean | undefined
}

/** A store that the books can use directly. Keys are ordered by their UTF-8 bytes. */
export interface Store extends KeyValueStore {
  range(range: KeyRange): Promise<[key: string, value: string][]>
  /**
   * Applies all the writes or none, and resolves once they are durable. If any key in `expected` holds another
   * value, it writes nothing and gives `false`.
   */
  batch(writes: readonly StoreEntry[], expected?: readonly StoreEntry[]): Promise<boolean>
  /** Every entry as of one moment, for a backup. It works without `open`, beside a connector that is running. */
  snapshot?(): AsyncIterable<[key: string, value: string]>
  open?(): Promise<void>
  close?(): Promise<void>
}

export type StoreConstructor = new (
  options: Record<string, unknown>,
  services: { log: Logger },
) => KeyValueStore & Partial<Store>
