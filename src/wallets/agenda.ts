import { pause, waitAtMost } from '../core/waiting.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { type Records, sortable, Table, type Transaction } from '../ledger/records.js'

const POLL_INTERVAL_MS = 500
const STOP_PATIENCE_MS = 2000
const BATCH_SIZE = 256

/** By time and key. The row is the prefix of the table that the key is in. */
const AGENDA = new Table<string>('!agenda:')

const entryId = (atMs: number, { prefix }: { prefix: string }, id: string): string =>
  `${sortable(Math.ceil(atMs))}${prefix}${id}`

/** Has the agenda come back to a row at that time, also after a restart. Without a handler, the row is then deleted. */
export function schedule<Row>(transaction: Transaction, atMs: number, table: Table<Row>, id: string): void {
  transaction.put(AGENDA, entryId(atMs, table, id), table.prefix)
}

export function unschedule<Row>(transaction: Transaction, atMs: number, table: Table<Row>, id: string): void {
  transaction.delete(AGENDA, entryId(atMs, table, id))
}

/** Must call `done` within the transaction that deals with the row, or else it is called again. */
export type DueHandler = (id: string, done: (transaction: Transaction) => void) => Promise<unknown>

/** Work that is due at a stored time: sweeping what has expired, and whatever else has a handler. */
export class Agenda {
  readonly #handlers = new Map<string, DueHandler>()
  readonly #stopping = new AbortController()
  #running: Promise<void> | undefined

  constructor(
    private readonly records: Records,
    private readonly log: Logger,
  ) {}

  handle<Row>(table: Table<Row>, handler: DueHandler): void {
    this.#handlers.set(table.prefix, handler)
  }

  start(): void {
    this.#running ??= this.#run()
  }

  async stop(): Promise<void> {
    this.#stopping.abort()
    // A store that hangs must not hold up shutdown.
    await waitAtMost(STOP_PATIENCE_MS, Promise.resolve(this.#running))
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping
    while (!signal.aborted) {
      const hasMore = await this.#workOff().catch((error: unknown) => {
        this.log.debug('scheduled work failed, and will be tried again. error=%s', describeError(error))
      })
      if (hasMore !== true) await pause(POLL_INTERVAL_MS, signal)
    }
  }

  async #workOff(): Promise<boolean> {
    const now = sortable(Date.now())
    const [first] = await this.records.list(AGENDA, { limit: 1 })
    if (first === undefined || first[0] > now) return false

    const due = (await this.records.list(AGENDA, { limit: BATCH_SIZE })).filter(([entry]) => entry < now)
    await Promise.all(
      due.map(([entry, prefix]) => {
        const id = entry.slice(now.length + prefix.length)
        const done = (transaction: Transaction): void => transaction.delete(AGENDA, entry)
        return (
          this.#handlers.get(prefix)?.(id, done) ??
          this.records.transact((transaction) => {
            transaction.delete(new Table(prefix as `!${string}:`), id)
            done(transaction)
          })
        )
      }),
    )
    return due.length === BATCH_SIZE
  }
}
