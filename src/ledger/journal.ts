import type { Awaitable } from '../kit/awaitable.js'
import type { Book } from './book.js'

export type Side = 'pendingIncoming' | 'pendingOutgoing'

/** What a packet's transfer needs of either form of the ledger. */
export interface Journal {
  /** Why the store is not taking writes, while that is so. */
  readonly failure: string | undefined
  /** Adds the amount to that side of the book, if the account's limit has room for it. */
  reserve(book: Book, side: Side, amount: bigint, expiresAtMs: number): Awaitable<boolean>
  /** Changes the balance, against our exchange position. */
  move(book: Book, amount: bigint): void
  /** Resolves once all that was moved so far is stored. While the store fails it keeps waiting. */
  stored(): Promise<void>
  /**
   * Stores the step's moves together with the changes that it applies to records. Gives `false`, and stores neither,
   * if another instance has meanwhile done something that makes one of those changes throw.
   */
  together(step: () => void): Promise<boolean>
}
