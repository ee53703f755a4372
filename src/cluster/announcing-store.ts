import type { Store, StoreEntry } from '../kit/store.js'
import { putRaw, RAW } from '../ledger/records.js'
import type { SharedJournal } from '../ledger/shared/journal.js'

/** The store, with those writes that other instances watch for going through a round, which announces them. */
export function announcingStore(store: Store, { announcedPrefixes, records }: SharedJournal): Store {
  function batch(writes: readonly StoreEntry[], expected: readonly StoreEntry[] = []): Promise<boolean> {
    if (!writes.some(([key]) => announcedPrefixes.some((prefix) => key.startsWith(prefix))))
      return store.batch(writes, expected)
    return records.transact((transaction) => {
      const stands = expected.every(([key, value]) => transaction.get(RAW, key) === value)
      if (stands) putRaw(transaction, writes)
      return stands
    })
  }

  return {
    batch,
    get: (key) => store.get(key),
    range: (range) => store.range(range),
    put: (key, value) => batch([[key, value]]).then(() => undefined),
    del: (key) => batch([[key, undefined]]).then(() => undefined),
    open: async () => store.open?.(),
    close: async () => store.close?.(),
  }
}
