import { setTimeout as sleep } from 'node:timers/promises'
import type { AccountInfo, Asset } from '../../kit/account.js'
import type { Awaitable } from '../../kit/awaitable.js'
import type { Deadlines } from '../../kit/deadlines.js'
import type { Logger } from '../../kit/logger.js'
import type { AccountBooks } from '../../kit/middleware.js'
import type { Prepare } from '../../kit/prepare.js'
import type { Reply } from '../../kit/reply.js'
import type { SharedStore } from '../../kit/shared-store.js'
import type { StoreEntry } from '../../kit/store.js'
import { BalanceLog, LOG_PREFIX } from '../balance-log.js'
import { BaseLedger } from '../base-ledger.js'
import { Book, positionKey } from '../book.js'
import { type Ledger, LedgerError, pastLimit, type Posting } from '../ledger.js'
import { putRaw, type Records } from '../records.js'
import { Shelf } from '../shelf.js'
import { Transfers } from '../transfers.js'
import { SharedJournal } from './journal.js'
import { LEASE_MS } from './session.js'

const OPEN_TIMEOUT_MS = 10_000
/** What both databases take as text, and as part of a key. */
const STORABLE_ASSET_CODE = /^[^\p{Control}\p{Surrogate}]{0,256}$/u

/** The ledger of a connector that is one of several on a store: the database decides, in rounds. */
export class SharedLedger extends BaseLedger implements Ledger {
  readonly journal: SharedJournal
  readonly records: Records
  protected readonly transfers: Transfers

  constructor(
    store: SharedStore,
    deadlines: Deadlines,
    longestHoldMs: number,
    private readonly log: Logger,
  ) {
    super(store)
    this.journal = new SharedJournal(
      store,
      this.shelf,
      longestHoldMs,
      (accountId) => this.announceStored(accountId),
      log,
    )
    this.records = this.journal.records
    this.transfers = new Transfers(this.journal, deadlines)
  }

  get failure(): string | undefined {
    return this.journal.failure
  }

  async open(): Promise<void> {
    await this.#foldBalanceLog()
    await this.journal.session.begin()
    await this.shelf.load(this.store)
    this.journal.session.start()
    // Others have been writing while we read. The next round brings all that up to one moment.
    const isCaughtUp = this.journal.stored().then(() => true)
    if (!(await Promise.race([isCaughtUp, sleep(OPEN_TIMEOUT_MS, false, { ref: false })])))
      throw new Error(`the books cannot be opened: ${this.failure ?? 'the store is slow.'}`)
    this.shelf.checkBalanced()
  }

  async close(): Promise<void> {
    if (await this.journal.session.close()) return
    // The log is the last place where the operator can find these figures.
    for (const [{ accountId }, amount] of this.journal.unsent)
      this.log.error('perhaps not stored. accountId=%s change=%s', accountId, amount.toString())
    if (this.journal.unsent.size > 0 || this.journal.records.hasWork) {
      throw new Error(`the latest changes to the books may not be stored: ${this.failure ?? 'the store is slow.'}`)
    }
  }

  /** Not even an empty account changes its asset, since another instance may be booking in the old one. */
  checkAsset(accountId: string, asset: Asset): void {
    if (!STORABLE_ASSET_CODE.test(asset.assetCode))
      throw new LedgerError(`account "${accountId}" has an asset code that is too long or not printable.`)
    const book = this.shelf.books.get(accountId)
    if (book === undefined || book.position.key === positionKey(asset)) return
    throw new LedgerError(
      `account "${accountId}" is on the books in ${book.assetCode} at scale ${book.assetScale}, and on a shared store that cannot change. Use a new account id.`,
    )
  }

  openAccount(accountId: string, info: AccountInfo): AccountBooks {
    this.checkAsset(accountId, info)
    const book = this.shelf.books.get(accountId) ?? new Book(accountId, this.shelf.positionIn(info))
    // A hold needs a row to be measured against, and a round's sums come before its holds.
    if (book.needsRow) this.journal.move(book, 0n)
    return this.pageFor(book, info)
  }

  override finish(prepare: Prepare, reply: Reply): Awaitable<Reply> {
    // Others may be waiting for the room that it held.
    if (prepare.amount > 0n) this.journal.session.wake()
    return super.finish(prepare, reply)
  }

  async post(posting: Posting): Promise<void> {
    const { accountId, amount, pendingSettlement = 0n, withinLimits = false, records = [], fence } = posting
    const book = this.shelf.bookOf(accountId)
    const change = withinLimits ? amount + pendingSettlement : 0n
    const [side, size] = change < 0n ? (['pendingOutgoing', -change] as const) : (['pendingIncoming', change] as const)
    // No longer, since all that we hold on the account lapses together if we die.
    const untilMs = Date.now() + LEASE_MS
    if (size > 0n && (this.failure !== undefined || !(await this.journal.reserve(book, side, size, untilMs)))) {
      throw this.failure === undefined
        ? pastLimit(accountId, change)
        : new LedgerError('the store is failing; nothing was changed.')
    }
    try {
      await this.journal.records.submit((transaction) => {
        fence?.(transaction)
        transaction.post(posting)
        putRaw(transaction, records)
      })
    } finally {
      book[side] -= size
    }
  }

  /** A store that was restored from one of a single connector may have balances in its log. */
  async #foldBalanceLog(): Promise<void> {
    const log = await this.store.range({ prefix: LOG_PREFIX })
    if (log.length === 0) return
    const shelf = new Shelf()
    const rows = await shelf.load(this.store)
    new BalanceLog().replay(log, shelf.books)
    const folded = [...shelf.books.values()].map((book): StoreEntry => [
      book.key,
      Object.assign(book, { storedAt: 0 }).serialize(),
    ])
    // If this is refused, another instance has done it.
    await this.store.batch([...folded, ...log.map(([key]): StoreEntry => [key, undefined])], [...rows, ...log])
  }
}
