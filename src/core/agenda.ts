import type { Logger } from '../kit/logger.js'
import { type Records, sortable, Table, type Transaction } from '../ledger/records.js'
import type { Cluster } from './cluster.js'
import { Routine } from './routine.js'

const POLL_INTERVAL_MS = 500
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
  readonly #routine: Routine

  constructor(
    private readonly records: Records,
    cluster: Cluster,
    log: Logger,
  ) {
    this.#routine = new Routine(async (signal) => cluster.isLeading && this.#workOff(signal), POLL_INTERVAL_MS, log)
  }

  handle<Row>(table: Table<Row>, handler: DueHandler): void {
    this.#handlers.set(table.prefix, handler)
  }

  /** Whoever may have entries calls it, so that a connector with none does not poll its store. */
  start(): void {
    this.#routine.start()
  }

  stop(): Promise<void> {
    return this.#routine.stop()
  }

  /** Goes once through all that is due, so that an entry which keeps failing holds up no other. */
  async #workOff(signal: AbortSignal): Promise<false> {
    const now = sortable(Date.now())
    let failed: PromiseRejectedResult | undefined
    // There is seldom anything to do, and one entry tells.
    for (let after: string | undefined, limit = 1; !signal.aborted; limit = BATCH_SIZE) {
      const due = (await this.records.list(AGENDA, { after, limit })).filter(([entry]) => entry < now)
      const results = await Promise.allSettled(
        due.map(([entry, prefix]) => this.#attend(entry, prefix, entry.slice(now.length + prefix.length))),
      )
      failed ??= results.find((result) => result.status === 'rejected')
      if (due.length < limit) break
      after = due.at(-1)?.[0]
    }
    if (failed !== undefined) throw failed.reason
    return false
  }

  async #attend(entry: string, prefix: string, id: string): Promise<unknown> {
    const done = (transaction: Transaction): void => transaction.delete(AGENDA, entry)
    const handler = this.#handlers.get(prefix)
    if (handler !== undefined) return handler(id, done)
    return this.records.transact((transaction) => {
      // It may have been unscheduled since it was listed.
      if (transaction.get(AGENDA, entry) === undefined) return
      transaction.delete(new Table(prefix as `!${string}:`), id)
      done(transaction)
    })
  }
}
