import type { StoreEntry } from '../kit/store.js'
import type { Book } from './book.js'
import { sortable } from './records.js'

export const LOG_PREFIX = '!balances:'
/** A write that changes at most this many accounts stores each under its own key. */
const NARROW_WRITE = 16
const MAX_KEPT_BALANCES = 250_000

const keyOf = (sequence: number): string => LOG_PREFIX + sortable(sequence)

interface LogRecord {
  readonly sequence: number
  readonly books: readonly Book[]
}

/**
 * Stores the balances of a write that touches many accounts under one key, since a store charges by the key.
 *
 * A record overrides an account's own row if it is the later of the two. The oldest records are dropped as new ones
 * come, and an account that no later record mentions then gets its row rewritten.
 */
export class BalanceLog {
  readonly #records: LogRecord[] = []
  #keptBalances = 0
  #sequence = 0

  replay(stored: readonly [key: string, value: string][], books: ReadonlyMap<string, Book>): void {
    for (const [key, value] of stored) {
      this.#sequence = Number(key.slice(LOG_PREFIX.length))
      const mentioned: Book[] = []
      for (const [accountId, balance] of Object.entries(JSON.parse(value) as Record<string, string>)) {
        const book = books.get(accountId)
        if (book === undefined) continue
        mentioned.push(book)
        if (book.storedAt >= this.#sequence) continue
        book.balance = BigInt(balance)
        book.storedAt = this.#sequence
        book.isInLog = true
      }
      this.#keep(mentioned)
    }
  }

  /** The writes that store these books as they stand now. */
  encode(books: readonly Book[]): StoreEntry[] {
    const logged = books.length > NARROW_WRITE ? books.filter(({ needsRow }) => !needsRow) : []
    if (logged.length === 0) return books.map((book) => this.#asRow(book))

    const sequence = ++this.#sequence
    const pairs = logged.map((book) => {
      book.storedAt = sequence
      book.isInLog = true
      // An account id has no character that JSON would escape.
      return `"${book.accountId}":"${book.balance.toString()}"`
    })
    this.#keep(logged)

    const writes: StoreEntry[] = [[keyOf(sequence), `{${pairs.join(',')}}`]]
    for (const book of books) if (book.needsRow) writes.push(this.#asRow(book))
    while (this.#keptBalances > MAX_KEPT_BALANCES && this.#records.length > 1) this.#dropOldest(writes)
    return writes
  }

  #keep(books: readonly Book[]): void {
    this.#records.push({ sequence: this.#sequence, books })
    this.#keptBalances += books.length
  }

  #dropOldest(writes: StoreEntry[]): void {
    const oldest = this.#records.shift()
    if (oldest === undefined) return
    this.#keptBalances -= oldest.books.length
    writes.push([keyOf(oldest.sequence), undefined])
    for (const book of oldest.books)
      if (book.isInLog && book.storedAt === oldest.sequence) writes.push(this.#asRow(book))
  }

  #asRow(book: Book): StoreEntry {
    book.storedAt = this.#sequence
    book.needsRow = book.isInLog = false
    return [book.key, book.serialize()]
  }
}
