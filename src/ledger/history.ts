import type { Store, StoreEntry } from '../kit/store.js'
import type { HistoryEntry, Posting } from './ledger.js'
import { type Entry, sortable } from './records.js'

/** A peer decides how many settlements there are, so old ones make way. Adjustments are kept for good. */
const KEPT_SETTLEMENTS = 100_000

const prefixOf = (accountId: string): string => `!history:${accountId}:`
const keyOf = (accountId: string, sequence: number, type: Posting['against'] | ''): string =>
  `${prefixOf(accountId)}${sortable(sequence)}:${type}`

/** The writes that add an entry to an account's history. */
export function historyWrites(
  { accountId, against, amount, history }: Entry,
  sequence: number,
  balance: bigint,
): StoreEntry[] {
  const entry: HistoryEntry = {
    sequence,
    at: new Date().toISOString(),
    type: against,
    amount: amount.toString(),
    balance: balance.toString(),
    ...history,
  }
  const writes: StoreEntry[] = [[keyOf(accountId, entry.sequence, entry.type), JSON.stringify(entry)]]
  if (entry.sequence > KEPT_SETTLEMENTS) {
    writes.push([keyOf(accountId, entry.sequence - KEPT_SETTLEMENTS, 'settlement'), undefined])
  }
  return writes
}

export async function readHistory(
  store: Store,
  accountId: string,
  { before, limit }: { before?: number | undefined; limit: number },
): Promise<HistoryEntry[]> {
  const after = before === undefined ? undefined : keyOf(accountId, before, '')
  const entries = await store.range({ prefix: prefixOf(accountId), after, limit, reverse: true })
  return entries.map(([, value]) => JSON.parse(value) as HistoryEntry)
}
