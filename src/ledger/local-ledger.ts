import type { AccountInfo, Asset } from '../kit/account.js'
import type { Awaitable } from '../kit/awaitable.js'
import type { Deadlines } from '../kit/deadlines.js'
import type { Logger } from '../kit/logger.js'
import type { AccountBooks } from '../kit/middleware.js'
import type { Prepare } from '../kit/prepare.js'
import type { Reply } from '../kit/reply.js'
import type { Store, StoreEntry } from '../kit/store.js'
import { BalanceLog } from './balance-log.js'
import {
  Book,
  BOOK_PREFIX,
  POSITION_PREFIX,
  PositionBook,
  positionKey,
  type StoredBook,
  type StoredPosition,
} from './book.js'
import { GroupCommit, type Row } from './group-commit.js'
import { historyWrites, readHistory } from './history.js'
import {
  type HistoryEntry,
  type Ledger,
  LedgerError,
  type Position,
  type Posting,
  type Spender,
  type Statement,
} from './ledger.js'
import { limitsOf } from './limits.js'
import { LocalRecords } from './local-records.js'
import type { Entry, Records } from './records.js'
import { Transfers } from './transfers.js'
import { trialBalance } from './trial-balance.js'

/** The ledger of a connector that has its store to itself: memory decides, and every change is written through. */
export class LocalLedger implements Ledger {
  readonly records: Records
  readonly #books = new Map<string, Book>()
  readonly #positions = new Map<string, PositionBook>()
  readonly #listeners: ((accountId: string) => void)[] = []
  readonly #balanceLog = new BalanceLog()
  readonly #commit: GroupCommit
  readonly #transfers: Transfers

  constructor(
    private readonly store: Store,
    deadlines: Deadlines,
    log: Logger,
  ) {
    const booksIn = (rows: readonly Row[]): Book[] => rows.filter((row) => row instanceof Book)
    this.#commit = new GroupCommit(store, log, {
      encode: (rows) => [
        ...this.#balanceLog.encode(booksIn(rows)),
        ...rows.filter((row) => !(row instanceof Book)).map((row): StoreEntry => [row.key, row.serialize()]),
      ],
      onStored: (rows) => {
        for (const { accountId } of booksIn(rows)) for (const listener of this.#listeners) listener(accountId)
      },
    })
    this.#transfers = new Transfers(this.#commit, deadlines)
    this.records = new LocalRecords(store, this.#commit, (entry) => this.#enter(entry))
  }

  get failure(): string | undefined {
    return this.#commit.failure
  }

  async open(): Promise<void> {
    for (const [key, value] of await this.store.range({ prefix: POSITION_PREFIX })) {
      this.#positions.set(key, new PositionBook(JSON.parse(value) as StoredPosition))
    }
    for (const [key, value] of await this.store.range({ prefix: BOOK_PREFIX })) {
      const accountId = key.slice(BOOK_PREFIX.length)
      const stored = JSON.parse(value) as StoredBook
      this.#books.set(accountId, new Book(accountId, this.#positionIn(stored), stored))
    }
    await this.#balanceLog.replay(this.store, this.#books)

    for (const [assetCode, { total }] of trialBalance(this)) {
      if (total !== 0n) {
        throw new LedgerError(`the stored books are damaged: ${assetCode} is off by ${total}. Restore a backup.`)
      }
    }
  }

  close(): Promise<void> {
    return this.#commit.close()
  }

  checkAsset(accountId: string, asset: Asset): void {
    const book = this.#books.get(accountId)
    if (book === undefined || book.position.key === positionKey(asset) || book.isEmpty) return
    throw new LedgerError(
      `account "${accountId}" has money on the books in ${book.assetCode} at scale ${book.assetScale} ` +
        `(balance ${book.balance}), so it cannot change to ${asset.assetCode} at scale ${asset.assetScale}. ` +
        'Bring its balance to zero first, or use a new account id.',
    )
  }

  openAccount(accountId: string, info: AccountInfo): AccountBooks {
    this.checkAsset(accountId, info)
    const book = this.#books.get(accountId) ?? new Book(accountId, this.#positionIn(info))
    if (book.position.key !== positionKey(info)) {
      book.position = this.#positionIn(info)
      book.needsRow = true
    }
    const { minimum, maximum } = limitsOf(info)
    this.#books.set(accountId, Object.assign(book, { minimum, maximum }))

    const transfers = this.#transfers
    return {
      holdIncoming: (prepare) => transfers.holdIncoming(book, prepare),
      holdOutgoing: (prepare) => transfers.holdOutgoing(book, prepare),
      endOutgoing: (prepare, isFulfilled) => transfers.endOutgoing(prepare, isFulfilled),
      receiveSettlement: (amount) =>
        this.post({ accountId, against: 'settlement', amount: -amount, history: { direction: 'incoming' } }),
    }
  }

  finish(prepare: Prepare, reply: Reply): Awaitable<Reply> {
    return this.#transfers.finish(prepare, reply)
  }

  spend(prepare: Prepare, spender: Spender): void {
    this.#transfers.spend(prepare, spender)
  }

  collect(prepare: Prepare, amount: bigint, onBooked: () => void): boolean {
    return this.#transfers.collect(prepare, amount, onBooked)
  }

  async post(posting: Posting): Promise<void> {
    const { accountId, amount, pendingSettlement = 0n, records = [] } = posting
    if (posting.withinLimits) checkLimits(this.#bookOf(accountId), amount + pendingSettlement)
    this.#enter(posting)
    for (const record of records) this.#commit.addRecord(record)
    await this.#commit.stored()
  }

  statement(accountId: string): Statement | undefined {
    return this.#books.get(accountId)
  }

  statements(): Iterable<Statement> {
    return this.#books.values()
  }

  positions(): Iterable<Position> {
    return this.#positions.values()
  }

  history(accountId: string, page: { before?: number | undefined; limit: number }): Promise<HistoryEntry[]> {
    return readHistory(this.store, accountId, page)
  }

  onStored(listener: (accountId: string) => void): void {
    this.#listeners.push(listener)
  }

  #bookOf(accountId: string): Book {
    const book = this.#books.get(accountId)
    if (book === undefined) throw new LedgerError(`account "${accountId}" is not on the books.`)
    return book
  }

  #enter({ accountId, against, amount, pendingSettlement = 0n, history }: Entry): void {
    const book = this.#bookOf(accountId)
    book.balance += amount
    book.pendingSettlement += pendingSettlement
    book.position[against] += amount
    book.needsRow = true
    this.#commit.addRow(book)
    this.#commit.addRow(book.position)
    if (history === undefined) return

    const entry = {
      sequence: ++book.historyLength,
      at: new Date().toISOString(),
      type: against,
      amount: amount.toString(),
      balance: book.balance.toString(),
      ...history,
    }
    for (const record of historyWrites(accountId, entry)) this.#commit.addRecord(record)
  }

  #positionIn({ assetCode, assetScale }: Asset): PositionBook {
    const fresh = new PositionBook({ assetCode, assetScale })
    const position = this.#positions.get(fresh.key) ?? fresh
    this.#positions.set(position.key, position)
    return position
  }
}

function checkLimits(book: Book, change: bigint): void {
  if (change > 0n && !book.canRiseBy(change)) {
    throw new LedgerError(`exceeded maximum balance. accountId=${book.accountId}`)
  }
  if (change < 0n && !book.canFallBy(-change)) {
    throw new LedgerError(`exceeded minimum balance. accountId=${book.accountId}`)
  }
}
