import type { AccountInfo, Asset } from '../kit/account.js'
import type { Awaitable } from '../kit/awaitable.js'
import type { AccountBooks } from '../kit/middleware.js'
import type { Prepare } from '../kit/prepare.js'
import type { Reply } from '../kit/reply.js'
import type { StoreEntry } from '../kit/store.js'
import type { Change, Entry, Records } from './records.js'

/** An account's figures. A positive balance is what the counterparty owes us. */
export interface Statement extends Asset {
  readonly accountId: string
  readonly balance: bigint
  readonly minimum: bigint | undefined
  readonly maximum: bigint | undefined
  /** Held for packets from the account that are still in flight. */
  readonly pendingIncoming: bigint
  /** Held for packets to the account that are still in flight. */
  readonly pendingOutgoing: bigint
  /** Held for our settlements that are under way, or whose outcome is unknown. */
  readonly pendingSettlement: bigint
}

/** The connector's own side of the books in one asset. It equals the sum of that asset's account balances. */
export interface Position extends Asset {
  /** Taken in less paid out for packets: the spread, the result of exchanging, and wallets' fees. */
  readonly exchange: bigint
  /** Settlements that we have paid, less those that we have received. */
  readonly settlement: bigint
  /** The operator's corrections. */
  readonly adjustment: bigint
}

export interface Posting extends Entry {
  /** Refuse the posting if it would take the account past a limit. */
  readonly withinLimits?: boolean
  /** On a shared store, throws if this instance may no longer make the posting. */
  readonly fence?: Change<void>
  /** The caller's own records, stored in the same atomic write. */
  readonly records?: readonly StoreEntry[]
}

export interface HistoryEntry {
  readonly sequence: number
  readonly at: string
  readonly type: Posting['against']
  readonly amount: string
  readonly balance: string
}

/**
 * Hears how a hosted account's packet ended. For a Fulfill, the account is charged in the write that is being
 * gathered. `wasForwarded` says whether the packet got as far as the next hop's account.
 */
export type Spender = (reply: Reply, wasForwarded: boolean) => void

/** The books refuse a change. The message names the account and the reason. */
export class LedgerError extends Error {
  override readonly name = 'LedgerError'
}

export const pastLimit = (accountId: string, change: bigint): LedgerError =>
  new LedgerError(`exceeded ${change > 0n ? 'maximum' : 'minimum'} balance. accountId=${accountId}`)

/**
 * Double-entry books. Whatever decides on money is `Awaitable` and checks its own preconditions, so that a
 * database can do the deciding; the plain getters give the figures last seen.
 */
export interface Ledger {
  open(): Promise<void>
  /** Resolves once all is written. Rejects if the store will not take it. */
  close(): Promise<void>

  /** Throws `LedgerError` if the account has money on the books in another asset. */
  checkAsset(accountId: string, asset: Asset): void
  /** Opens the account's page, or updates its limits. Refuses to change the asset of money that is on it. */
  openAccount(accountId: string, info: AccountInfo): Awaitable<AccountBooks>
  /**
   * Ends a packet's transfer with the reply that its sender is about to get, and gives the reply to send: the
   * same one once the books are on disk, or a refusal if the packet expires first.
   */
  finish(prepare: Prepare, reply: Reply): Awaitable<Reply>
  /** Has `finish` tell the spender. The charge is never taken back, since news of it cannot come too late. */
  spend(prepare: Prepare, spender: Spender): void
  /**
   * Settles that a hosted account is owed `amount` for the packet, unless the packet has been given up. `onBooked`
   * is then certain to run, when that is booked, and what it records goes into the same write.
   */
  collect(prepare: Prepare, amount: bigint, onBooked: () => void): boolean
  readonly records: Records
  /** Resolves once stored. Rejects only with `LedgerError`, and then nothing has changed. */
  post(posting: Posting): Promise<void>

  statement(accountId: string): Statement | undefined
  /** Every account on the books, including removed ones. */
  statements(): Iterable<Statement>
  positions(): Iterable<Position>
  /** Newest first. */
  history(accountId: string, page: { before?: number | undefined; limit: number }): Promise<HistoryEntry[]>

  /** Calls the listener for each account whose change has reached the store. */
  onStored(listener: (accountId: string) => void): void
  /** Why the store is not taking writes, while that is so. */
  readonly failure: string | undefined
}
