import type { Asset } from '../kit/account.js'
import type { Store, StoreEntry } from '../kit/store.js'
import { Book, BOOK_PREFIX, POSITION_PREFIX, PositionBook, type StoredBook, type StoredPosition } from './book.js'
import { LedgerError, type Position, type Statement } from './ledger.js'
import { trialBalance } from './trial-balance.js'

/** Every book and position, in memory. */
export class Shelf {
  readonly books = new Map<string, Book>()
  readonly #positions = new Map<string, PositionBook>()

  statements(): Iterable<Statement> {
    return this.books.values()
  }

  positions(): Iterable<Position> {
    return this.#positions.values()
  }

  bookOf(accountId: string): Book {
    const book = this.books.get(accountId)
    if (book === undefined) throw new LedgerError(`account "${accountId}" is not on the books.`)
    return book
  }

  positionIn({ assetCode, assetScale }: Asset): PositionBook {
    const fresh = new PositionBook({ assetCode, assetScale })
    const position = this.#positions.get(fresh.key) ?? fresh
    this.#positions.set(position.key, position)
    return position
  }

  /** Gives the rows that it has read. */
  async load(store: Store): Promise<StoreEntry[]> {
    const rows = [...(await store.range({ prefix: POSITION_PREFIX })), ...(await store.range({ prefix: BOOK_PREFIX }))]
    for (const [key, text] of rows) this.take(key, text)
    return rows
  }

  /** Takes the figures of a stored row, and ignores a key that is not one of the books'. Gives the book, if it is one. */
  take(key: string, text: string): Book | undefined {
    if (key.startsWith(POSITION_PREFIX)) {
      const stored = JSON.parse(text) as StoredPosition
      Object.assign(this.positionIn(stored), new PositionBook(stored))
    }
    if (!key.startsWith(BOOK_PREFIX)) return undefined

    const stored = JSON.parse(text) as StoredBook
    const fresh = new Book(key.slice(BOOK_PREFIX.length), this.positionIn(stored), stored)
    const book = this.books.get(fresh.accountId) ?? fresh
    const { position, balance, pendingSettlement, historyLength, storedAt, needsRow } = fresh
    this.books.set(
      book.accountId,
      Object.assign(book, { position, balance, pendingSettlement, historyLength, storedAt, needsRow }),
    )
    return book
  }

  checkBalanced(): void {
    for (const [assetCode, { total }] of trialBalance(this)) {
      if (total !== 0n)
        throw new LedgerError(`the stored books are damaged: ${assetCode} is off by ${total}. Restore a backup.`)
    }
  }
}
