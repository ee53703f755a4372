import type { AccountInfo } from '../kit/account.js'
import type { Awaitable } from '../kit/awaitable.js'
import type { AccountBooks } from '../kit/middleware.js'
import type { Prepare } from '../kit/prepare.js'
import type { Reply } from '../kit/reply.js'
import type { Store } from '../kit/store.js'
import type { Book } from './book.js'
import { readHistory } from './history.js'
import type { HistoryEntry, Position, Posting, Spender, Statement } from './ledger.js'
import { limitsOf } from './limits.js'
import { Shelf } from './shelf.js'
import type { Transfers } from './transfers.js'

/** What is the same whether memory or the database decides. */
export abstract class BaseLedger {
  protected readonly shelf = new Shelf()
  protected abstract readonly transfers: Transfers
  readonly #listeners: ((accountId: string) => void)[] = []

  protected constructor(protected readonly store: Store) {}

  abstract post(posting: Posting): Promise<void>

  finish(prepare: Prepare, reply: Reply): Awaitable<Reply> {
    return this.transfers.finish(prepare, reply)
  }

  spend(prepare: Prepare, spender: Spender): void {
    this.transfers.spend(prepare, spender)
  }

  collect(prepare: Prepare, amount: bigint, onBooked: () => void): boolean {
    return this.transfers.collect(prepare, amount, onBooked)
  }

  statement(accountId: string): Statement | undefined {
    return this.shelf.books.get(accountId)
  }

  statements(): Iterable<Statement> {
    return this.shelf.statements()
  }

  positions(): Iterable<Position> {
    return this.shelf.positions()
  }

  history(accountId: string, page: { before?: number | undefined; limit: number }): Promise<HistoryEntry[]> {
    return readHistory(this.store, accountId, page)
  }

  onStored(listener: (accountId: string) => void): void {
    this.#listeners.push(listener)
  }

  protected announceStored(accountId: string): void {
    for (const listener of this.#listeners) listener(accountId)
  }

  /** Shelves the book with the account's limits. */
  protected pageFor(book: Book, info: AccountInfo): AccountBooks {
    const { accountId } = book
    const { minimum, maximum } = limitsOf(info)
    this.shelf.books.set(accountId, Object.assign(book, { minimum, maximum }))

    const { transfers } = this
    return {
      holdIncoming: (prepare) => transfers.holdIncoming(book, prepare),
      holdOutgoing: (prepare) => transfers.holdOutgoing(book, prepare),
      endOutgoing: (prepare, isFulfilled) => transfers.endOutgoing(prepare, isFulfilled),
      receiveSettlement: (amount) =>
        this.post({ accountId, against: 'settlement', amount: -amount, history: { direction: 'incoming' } }),
    }
  }
}
