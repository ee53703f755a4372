import type { AccountInfo, Asset } from '../kit/account.js'
import type { Deadlines } from '../kit/deadlines.js'
import type { Logger } from '../kit/logger.js'
import type { AccountBooks } from '../kit/middleware.js'
import type { Store, StoreEntry } from '../kit/store.js'
import { BalanceLog, LOG_PREFIX } from './balance-log.js'
import { BaseLedger } from './base-ledger.js'
import { Book, positionKey } from './book.js'
import { GroupCommit, type Row } from './group-commit.js'
import { historyWrites } from './history.js'
import type { Journal, Side } from './journal.js'
import { type Ledger, LedgerError, pastLimit, type Posting } from './ledger.js'
import { LocalRecords } from './local-records.js'
import type { Entry, Records } from './records.js'
import { Transfers } from './transfers.js'

class LocalJournal extends GroupCommit implements Journal {
  reserve(book: Book, side: Side, amount: bigint): boolean {
    if (side === 'pendingIncoming') {
      if (!book.canRiseBy(amount)) return false
      book.pendingIncoming += amount
    } else {
      if (!book.canFallBy(amount)) return false
      book.pendingOutgoing += amount
    }
    return true
  }

  move(book: Book, amount: bigint): void {
    book.balance += amount
    book.position.exchange += amount
    this.addRow(book)
    this.addRow(book.position)
  }

  together(step: () => void): Promise<boolean> {
    step()
    return this.stored().then(() => true)
  }
}

/** The ledger of a connector that has its store to itself: memory decides, and every change is written through. */
export class LocalLedger extends BaseLedger implements Ledger {
  readonly records: Records
  protected readonly transfers: Transfers
  readonly #balanceLog = new BalanceLog()
  readonly #journal: LocalJournal

  constructor(store: Store, deadlines: Deadlines, log: Logger) {
    super(store)
    const booksIn = (rows: readonly Row[]): Book[] => rows.filter((row) => row instanceof Book)
    this.#journal = new LocalJournal(store, log, {
      encode: (rows) => [
        ...this.#balanceLog.encode(booksIn(rows)),
        ...rows.filter((row) => !(row instanceof Book)).map((row): StoreEntry => [row.key, row.serialize()]),
      ],
      onStored: (rows) => {
        for (const { accountId } of booksIn(rows)) this.announceStored(accountId)
      },
    })
    this.transfers = new Transfers(this.#journal, deadlines)
    this.records = new LocalRecords(store, this.#journal, (entry) => this.#enter(entry))
  }

  get failure(): string | undefined {
    return this.#journal.failure
  }

  async open(): Promise<void> {
    await this.shelf.load(this.store)
    this.#balanceLog.replay(await this.store.range({ prefix: LOG_PREFIX }), this.shelf.books)
    this.shelf.checkBalanced()
  }

  close(): Promise<void> {
    return this.#journal.close()
  }

  checkAsset(accountId: string, asset: Asset): void {
    const book = this.shelf.books.get(accountId)
    if (book === undefined || book.position.key === positionKey(asset) || book.isEmpty) return
    throw new LedgerError(
      `account "${accountId}" has money on the books in ${book.assetCode} at scale ${book.assetScale} ` +
        `(balance ${book.balance}), so it cannot change to ${asset.assetCode} at scale ${asset.assetScale}. ` +
        'Bring its balance to zero first, or use a new account id.',
    )
  }

  openAccount(accountId: string, info: AccountInfo): AccountBooks {
    this.checkAsset(accountId, info)
    const book = this.shelf.books.get(accountId) ?? new Book(accountId, this.shelf.positionIn(info))
    if (book.position.key !== positionKey(info)) {
      book.position = this.shelf.positionIn(info)
      book.needsRow = true
    }
    return this.pageFor(book, info)
  }

  async post(posting: Posting): Promise<void> {
    const { accountId, amount, pendingSettlement = 0n, withinLimits, records = [] } = posting
    const book = this.shelf.bookOf(accountId)
    const change = withinLimits ? amount + pendingSettlement : 0n
    if ((change > 0n && !book.canRiseBy(change)) || (change < 0n && !book.canFallBy(-change)))
      throw pastLimit(accountId, change)
    this.#enter(posting)
    for (const record of records) this.#journal.addRecord(record)
    await this.#journal.stored()
  }

  #enter(entry: Entry): void {
    const { accountId, against, amount, pendingSettlement = 0n, history } = entry
    const book = this.shelf.bookOf(accountId)
    book.balance += amount
    book.pendingSettlement += pendingSettlement
    book.position[against] += amount
    book.needsRow = true
    this.#journal.addRow(book)
    this.#journal.addRow(book.position)
    if (history === undefined) return
    for (const record of historyWrites(entry, ++book.historyLength, book.balance)) this.#journal.addRecord(record)
  }
}
