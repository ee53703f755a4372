import type { StoreEntry } from './store.js'

/** A store whose every write is a batch. */
export abstract class BaseStore {
  abstract batch(writes: readonly StoreEntry[], expected?: readonly StoreEntry[]): Promise<boolean>

  async put(key: string, value: string): Promise<void> {
    await this.batch([[key, value]])
  }

  async del(key: string): Promise<void> {
    await this.batch([[key, undefined]])
  }
}
