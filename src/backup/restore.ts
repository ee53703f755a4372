import type { Store, StoreEntry } from '../kit/store.js'
import { checkFormat, FORMAT_KEY, RESTORING } from '../ledger/store-format.js'
import { readBackup } from './backup-file.js'

const ENTRIES_PER_BATCH = 1000

/** Reads the backup through, and gives its store format. */
export async function verifyBackup(file: string): Promise<string> {
  // A store that only ilp-connector has used holds plugins' keys and no format.
  let format = '1'
  for await (const [key, value] of readBackup(file)) if (key === FORMAT_KEY) format = value
  checkFormat(format)
  return format
}

/** Fills an empty store from a verified backup. Gives the number of entries. */
export async function restore(store: Store, file: string, format: string): Promise<number> {
  if ((await store.range({ prefix: '', limit: 2 })).some(([key]) => key !== FORMAT_KEY)) {
    throw new Error('the store is not empty. Restore into a new one, so that no books are overwritten.')
  }

  // Until the last write, no connector takes the store for whole.
  let batch: StoreEntry[] = [[FORMAT_KEY, RESTORING]]
  let count = 0
  for await (const entry of readBackup(file)) {
    count++
    if (entry[0] !== FORMAT_KEY) batch.push(entry)
    if (batch.length < ENTRIES_PER_BATCH) continue
    await store.batch(batch)
    batch = []
  }
  await store.batch([...batch, [FORMAT_KEY, format]])
  return count
}
