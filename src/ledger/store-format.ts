import type { Store } from '../kit/store.js'
import { LedgerError } from './ledger.js'

export const FORMAT_KEY = '!format'
const FORMAT_VERSION = 1

/** Stands in for the version while a backup is being restored. */
export const RESTORING = 'restoring'

/** Refuses data that a later release wrote: reading it by today's rules could get the money wrong. */
export function checkFormat(version: string): void {
  if (/^[1-9]\d*$/.test(version) && Number(version) <= FORMAT_VERSION) return
  if (version === RESTORING) throw new LedgerError('a restore into this store did not finish. Restore into a new one.')
  throw new LedgerError(
    `the data has store format ${JSON.stringify(version.slice(0, 20))}, and this release reads formats up to ` +
      `${FORMAT_VERSION}. Use the release that wrote it, or a later one.`,
  )
}

/** Marks a new store with the format version, and checks that of an old one. */
export async function claimFormat(store: Store): Promise<void> {
  const version = await store.get(FORMAT_KEY)
  if (version === undefined) await store.put(FORMAT_KEY, FORMAT_VERSION.toString())
  else checkFormat(version)
}
