import MemoryStore from '../stores/memory.js'
import type { Logger } from './kit/logger.js'
import type { Swap } from './kit/plugin.js'
import type { KeyValueStore, Store } from './kit/store.js'
import { JournaledStore } from './ledger/journaled-store.js'
import type { Settings } from './settings.js'

export type ConfiguredStore = KeyValueStore & Partial<Store>

export function createStore(
  { config, extensions }: Pick<Settings, 'config' | 'extensions'>,
  log: Logger,
): ConfiguredStore {
  return extensions.createStore(config.store, { path: config.storePath, ...config.storeConfig }, log)
}

export const isVolatile = (store: ConfiguredStore): boolean => store instanceof MemoryStore

export const isFullStore = (store: ConfiguredStore): store is Store =>
  typeof store.batch === 'function' && typeof store.range === 'function'

/** The store with ranges and atomic batches, whether or not it has them itself. */
export function asFullStore(store: ConfiguredStore): Store {
  return isFullStore(store) ? store : new JournaledStore(store, new MemoryStore())
}

/** A plugin's part of the store. A plugin may use it from its constructor on, so each call waits for `open`. */
export function pluginStore(accountId: string, open: () => Promise<Store>): KeyValueStore {
  return {
    get: async (key) => (await open()).get(accountId + key),
    put: async (key, value) => (await open()).put(accountId + key, value),
    del: async (key) => (await open()).del(accountId + key),
  }
}

export function pluginSwap(accountId: string, open: () => Promise<Store>): Swap {
  return async (key, expected, value) => (await open()).batch([[accountId + key, value]], [[accountId + key, expected]])
}

/** Gives the name to the first account that asks for it, for good. Says whether that is this one. */
export async function reserveFor(store: Store, accountId: string, name: string): Promise<boolean> {
  const key = `!reserved:${name}`
  return (await store.batch([[key, accountId]], [[key, undefined]])) || (await store.get(key)) === accountId
}
