import type { Sum } from '../../kit/shared-store.js'
import { Book, PositionBook } from '../book.js'
import type { Entry } from '../records.js'

type Row = Book | PositionBook

/** What a round adds to the books. */
export class Sums {
  readonly #fields = new Map<Row, Map<string, bigint>>()

  enter(book: Book, { against, amount, pendingSettlement = 0n, history }: Omit<Entry, 'accountId'>): void {
    this.#add(book, 'balance', amount)
    if (pendingSettlement !== 0n) this.#add(book, 'pendingSettlement', pendingSettlement)
    if (history !== undefined) this.#add(book, 'historyLength', 1n)
    this.#add(book.position, against, amount)
  }

  list(): Sum[] {
    return [...this.#fields].map(([row, fields]) => ({
      key: row.key,
      initial: (row instanceof Book
        ? new Book(row.accountId, row.position)
        : new PositionBook({ assetCode: row.assetCode, assetScale: row.assetScale })
      ).serialize(),
      add: Object.fromEntries([...fields].map(([name, amount]) => [name, amount.toString()])),
    }))
  }

  #add(row: Row, field: string, amount: bigint): void {
    const fields = this.#fields.get(row) ?? new Map<string, bigint>()
    this.#fields.set(row, fields.set(field, (fields.get(field) ?? 0n) + amount))
  }
}
