import { type Records, sortable, Table, type Transaction } from '../ledger/records.js'
import { tooFast } from './api.js'

const BATCH_SIZE = 256
const BYTES_PER_PLACE = 1024
/** The sweep runs only now and then, so a queue may be a tenth too long, or at least this much. */
const LEAST_OVERHANG = 100

export const COUNTS = new Table<number>('!op-count:')
/** The row is the number of places that it takes beyond its first. */
const QUEUE = new Table<number>('!op-unclaimed:')

export function count(transaction: Transaction, name: string, change: number): void {
  transaction.put(COUNTS, name, (transaction.get(COUNTS, name) ?? 0) + change)
}

/** What a row counts as, by the parts of it whose size its client chooses. */
export const placesFor = (...parts: unknown[]): number =>
  1 + Math.floor(Buffer.byteLength(JSON.stringify(parts)) / BYTES_PER_PLACE)

/** A row's standing in its queue. It has to be the same when the row leaves as when it came. */
export interface Ticket {
  readonly id: string
  readonly sinceMs: number
  readonly places: number
  readonly isByKnownClient: boolean
}

/**
 * The rows of one kind that anyone at all can make, until money or an owner's consent claims them. Past a number or
 * an age the oldest make way. Known clients have a queue of their own, out of which no anonymous one can push them.
 */
export class Unclaimed {
  constructor(
    private readonly kind: string,
    private readonly limits: { readonly maxCount: number; readonly maxAgeMs: number },
    /** Deletes a row if it is still unclaimed, and then calls `remove`. It may have moved since it was found due. */
    private readonly drop: (id: string, isStillDue: (transaction: Transaction) => boolean) => Promise<unknown>,
  ) {}

  /** Keeps the bound whatever becomes of the sweep, which a flood can outrun and a cluster without a leader lacks. */
  checkRoom(transaction: Transaction, { places, isByKnownClient }: Ticket): void {
    const { maxCount } = this.limits
    if (this.prepare(transaction, isByKnownClient) + places > maxCount + Math.max(LEAST_OVERHANG, maxCount / 10))
      throw tooFast('the server is still making room for more of these.')
  }

  add(transaction: Transaction, { id, sinceMs, places, isByKnownClient }: Ticket): void {
    const queue = this.#queueOf(isByKnownClient)
    transaction.put(QUEUE, `${queue}:${sortable(sinceMs)}${id}`, places - 1)
    count(transaction, queue, places)
  }

  remove(transaction: Transaction, { id, sinceMs, places, isByKnownClient }: Ticket): void {
    const queue = this.#queueOf(isByKnownClient)
    transaction.delete(QUEUE, `${queue}:${sortable(sinceMs)}${id}`)
    count(transaction, queue, -places)
  }

  /** Brings to hand what `remove` reads. */
  prepare(transaction: Transaction, isByKnownClient: boolean): number {
    return transaction.get(COUNTS, this.#queueOf(isByKnownClient)) ?? 0
  }

  /** Says whether there is more to drop. */
  async trim(records: Records): Promise<boolean> {
    const hasMore = await this.#trimQueue(records, this.#queueOf(false))
    return (await this.#trimQueue(records, this.#queueOf(true))) || hasMore
  }

  #queueOf(isByKnownClient: boolean): string {
    return isByKnownClient ? `${this.kind}-known` : this.kind
  }

  async #trimQueue(records: Records, queue: string): Promise<boolean> {
    const total = (await records.read(COUNTS, queue)) ?? 0
    if (total === 0) return false
    const prefix = `${queue}:`
    const tooOld = prefix + sortable(Date.now() - this.limits.maxAgeMs)

    const dueAmong = async (limit: number): Promise<string[]> => {
      const due: string[] = []
      let left = total
      for (const [key, extraPlaces] of await records.list(QUEUE, { prefix, limit })) {
        if (key >= tooOld && left <= this.limits.maxCount) break
        due.push(key)
        left -= 1 + extraPlaces
      }
      return due
    }
    // There is seldom anything to do, and one entry tells.
    if ((await dueAmong(1)).length === 0) return false
    const due = await dueAmong(BATCH_SIZE)
    await Promise.all(
      due.map((key) => this.drop(key.slice(tooOld.length), (transaction) => transaction.get(QUEUE, key) !== undefined)),
    )
    return due.length === BATCH_SIZE
  }
}
