import { randomUUID } from 'node:crypto'
import { HttpError } from '../../kit/http.js'
import { sortable, Table, type Transaction } from '../../ledger/records.js'
import { count, COUNTS } from '../unclaimed.js'

const MAX_BACKLOG = 250_000
/** Higher, so that anonymous clients cannot use up their room. */
const MAX_BACKLOG_FOR_KNOWN = 500_000
export const BACKLOG = 'webhooks'

export interface QueuedEvent {
  readonly id: string
  readonly type: string
  /** Its `id` names what the event is about. */
  readonly data: { readonly id: string }
  readonly failures: number
}

/** By the time at which each is due. */
export const EVENTS = new Table<QueuedEvent>('!webhook:')

/** Queues events in the write that makes the change that they report. Without a webhook it keeps none. */
export class Events {
  /** Keeps the events of one millisecond in order. */
  #sequence = 0

  constructor(private readonly isWanted: boolean) {}

  add(transaction: Transaction, type: string, data: { readonly id: string } & Record<string, unknown>): void {
    if (!this.isWanted) return
    this.enqueue(transaction, { id: randomUUID(), type, data, failures: 0 }, Date.now())
    count(transaction, BACKLOG, 1)
  }

  enqueue(transaction: Transaction, event: QueuedEvent, dueAtMs: number): void {
    transaction.put(EVENTS, sortable(dueAtMs) + sortable(this.#sequence++) + event.id, event)
  }

  /** Brings to hand what `add` reads. */
  prepare(transaction: Transaction): number {
    return this.isWanted ? (transaction.get(COUNTS, BACKLOG) ?? 0) : 0
  }

  /** No event is ever dropped, so clients have to stop causing new ones while the old ones pile up. */
  checkRoom(transaction: Transaction, isForKnownClient: boolean): void {
    if (this.prepare(transaction) >= (isForKnownClient ? MAX_BACKLOG_FOR_KNOWN : MAX_BACKLOG))
      throw new HttpError(503, 'the server is behind with its work. Try again later.')
  }
}
