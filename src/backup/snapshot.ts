import { isDeepStrictEqual } from 'node:util'
import type { KeyValueStore, Store } from '../kit/store.js'

const MAX_READS = 20

/** A view whose writes stay in memory, so that recovering a journal cannot disturb the store's owner. */
export function readOnly(store: KeyValueStore): KeyValueStore {
  const changes = new Map<string, string | undefined>()
  return {
    get: async (key) => (changes.has(key) ? changes.get(key) : store.get(key)),
    put: (key, value) => Promise.resolve(void changes.set(key, value)),
    del: (key) => Promise.resolve(void changes.set(key, undefined)),
  }
}

/** For a store without snapshots: reads everything until two readings in a row agree. */
export async function* readUntilStable(openView: () => Promise<Store>): AsyncGenerator<[string, string]> {
  let previous
  for (let reads = 0; reads < MAX_READS; reads++) {
    const entries = await (await openView()).range({ prefix: '' })
    if (isDeepStrictEqual(entries, previous)) {
      yield* entries
      return
    }
    previous = entries
  }
  throw new Error("this store has no snapshots and keeps changing. Stop the connector, or use the store's own backup.")
}
