import type { Awaitable } from '../../kit/awaitable.js'
import type { Logger } from '../../kit/logger.js'
import type { RoundOutcome, SharedStore } from '../../kit/shared-store.js'
import type { Book } from '../book.js'
import { historyWrites } from '../history.js'
import type { Journal, Side } from '../journal.js'
import { type Change, type Entry, putRaw, Table, type Transaction } from '../records.js'
import type { Shelf } from '../shelf.js'
import { FORMAT_KEY } from '../store-format.js'
import { Holds } from './holds.js'
import { SharedRecords } from './records.js'
import { Session, type Worker } from './session.js'
import { Sums } from './sums.js'

/** Apart from the account's row, which changes with every packet and so cannot be expected to stand. */
const HISTORY_LENGTHS = new Table<number>('!history-length:')

/** Gathers holds, moves and changes to records into rounds. The shelf shows only what the database has confirmed. */
export class SharedJournal implements Journal, Worker {
  readonly session: Session
  readonly records: SharedRecords
  /** Every instance hears of changes to keys that start with one of these, and to the books. */
  readonly announcedPrefixes: string[] = []
  readonly #holds: Holds
  #unsent = new Map<Book, bigint>()
  #gatheredMoves: Entry[] | undefined
  #next: { stored: Promise<void>; markStored: () => void } | undefined
  /** Those that a round has taken, until one is applied. */
  readonly #waiting: (() => void)[] = []

  constructor(
    private readonly store: SharedStore,
    private readonly shelf: Shelf,
    longestHoldMs: number,
    private readonly onStored: (accountId: string) => void,
    log: Logger,
  ) {
    this.#holds = new Holds(longestHoldMs)
    this.session = new Session(store, this, log).on('failure', () => this.#holds.refuseAll())
    const owner = { failure: () => this.failure, wake: () => this.session.wake(), complete: this.#withHistory }
    this.records = new SharedRecords(store, owner, log)
  }

  get failure(): string | undefined {
    return this.session.failure
  }

  /** What has been moved and is not known to be stored. */
  get unsent(): ReadonlyMap<Book, bigint> {
    return this.#unsent
  }

  reserve(book: Book, side: Side, amount: bigint, expiresAtMs: number): Awaitable<boolean> {
    const verdict = this.#holds.reserve(book, side, amount, expiresAtMs)
    if (verdict !== true) this.session.wake()
    return verdict
  }

  move(book: Book, amount: bigint): void {
    // A charge that may be taken back is held, also where only the other side has a limit.
    if (book.minimum !== undefined) this.#holds.track(book)
    if (this.#gatheredMoves !== undefined)
      this.#gatheredMoves.push({ accountId: book.accountId, against: 'exchange', amount })
    else this.#unsent.set(book, (this.#unsent.get(book) ?? 0n) + amount)
    this.session.wake()
  }

  stored(): Promise<void> {
    if (this.#next === undefined) {
      let markStored!: () => void
      this.#next = { stored: new Promise((resolve) => (markStored = resolve)), markStored }
      this.session.wake()
    }
    return this.#next.stored
  }

  together(step: () => void): Promise<boolean> {
    const moves: Entry[] = (this.#gatheredMoves = [])
    let changes: Change<unknown>[]
    try {
      changes = this.records.gather(step)
    } catch {
      return Promise.resolve(false)
    } finally {
      this.#gatheredMoves = undefined
    }
    const both = (transaction: Transaction): true => {
      for (const change of changes) change(transaction)
      for (const move of moves) transaction.post(move)
      return true
    }
    return this.records.submit(both).catch(() => false)
  }

  hasWork(): boolean {
    return (
      this.#next !== undefined ||
      this.#waiting.length > 0 ||
      this.#unsent.size > 0 ||
      this.records.hasWork ||
      this.#holds.hasWork
    )
  }

  load(): Promise<void> {
    return this.records.load()
  }

  /** As after a failover to a replica that was behind. */
  async recover(): Promise<void> {
    if ((await this.store.get(FORMAT_KEY)) === undefined) {
      // Every limit would start afresh.
      this.session.halt('the database has lost all its data. Restore a backup into a new store.')
      return
    }
    const stored = new Map(await this.shelf.load(this.store))
    for (const book of this.shelf.books.values()) if (!stored.has(book.key)) this.move(book, 0n)
  }

  take(): ReturnType<Worker['take']> {
    const evaluation = this.records.evaluate()
    if (evaluation === undefined) return undefined
    if (this.#next !== undefined) this.#waiting.push(this.#next.markStored)
    this.#next = undefined

    const moved = new Map(this.#unsent)
    const totals = new Sums()
    for (const [book, amount] of moved) totals.enter(book, { against: 'exchange', amount })
    for (const entry of evaluation.entries) totals.enter(this.shelf.bookOf(entry.accountId), entry)
    const sums = totals.list()
    const { expected, writes } = evaluation
    const watched = writes
      .map(([key]) => key)
      .filter((key) => this.announcedPrefixes.some((prefix) => key.startsWith(prefix)))
    const work = {
      expected,
      writes,
      sums,
      holds: this.#holds.take(),
      announced: [...sums.map(({ key }) => key), ...watched],
    }

    const settle = ({ isApplied, granted, conflicts, changes }: RoundOutcome): void => {
      const books = changes.flatMap(([key, text]) => (text === undefined ? [] : (this.shelf.take(key, text) ?? [])))
      this.#holds.settle(isApplied ? granted : undefined)
      if (isApplied) {
        this.#subtract(moved)
        evaluation.confirm()
        for (const markStored of this.#waiting.splice(0)) markStored()
      }
      this.records.learn([...conflicts, ...changes])
      for (const { accountId } of books) this.onStored(accountId)
    }
    return { work, settle }
  }

  #subtract(moved: ReadonlyMap<Book, bigint>): void {
    const left = [...this.#unsent].map(([book, amount]) => [book, amount - (moved.get(book) ?? 0n)] as const)
    this.#unsent = new Map(left.filter(([book, amount]) => amount !== 0n || !moved.has(book)))
  }

  readonly #withHistory =
    <Result>(change: Change<Result>): Change<Result> =>
    (transaction) => {
      const post = (entry: Entry): void => {
        const book = this.shelf.bookOf(entry.accountId)
        transaction.post(entry)
        if (entry.history === undefined) return
        const sequence = Math.max(transaction.get(HISTORY_LENGTHS, book.accountId) ?? 0, book.historyLength) + 1
        transaction.put(HISTORY_LENGTHS, book.accountId, sequence)
        putRaw(transaction, historyWrites(entry, sequence, book.balance + entry.amount))
      }
      return change({ ...transaction, post })
    }
}
