import { type Records, sortable, Table, type Transaction } from '../ledger/records.js'

const BATCH_SIZE = 256

export const COUNTS = new Table<number>('!op-count:')
const QUEUE = new Table<0>('!op-unclaimed:')

export function count(transaction: Transaction, name: string, change: number): void {
  transaction.put(COUNTS, name, (transaction.get(COUNTS, name) ?? 0) + change)
}

/**
 * The rows of one kind that anyone at all can make, until money or an owner's consent claims them. Past a number or
 * an age the oldest make way, so that strangers can neither fill the store nor lock others out of it.
 */
export class Unclaimed {
  constructor(
    private readonly kind: string,
    private readonly limits: { readonly maxCount: number; readonly maxAgeMs: number },
    /** Deletes a row if it is still unclaimed, and then calls `remove`. */
    private readonly drop: (id: string) => Promise<unknown>,
  ) {}

  add(transaction: Transaction, id: string, sinceMs: number): void {
    transaction.put(QUEUE, `${this.kind}:${sortable(sinceMs)}${id}`, 0)
    count(transaction, this.kind, 1)
  }

  remove(transaction: Transaction, id: string, sinceMs: number): void {
    transaction.delete(QUEUE, `${this.kind}:${sortable(sinceMs)}${id}`)
    count(transaction, this.kind, -1)
  }

  /** Brings to hand what `remove` reads. */
  prepare(transaction: Transaction): void {
    transaction.get(COUNTS, this.kind)
  }

  /** Says whether there is more to drop. */
  async trim(records: Records): Promise<boolean> {
    const total = (await records.read(COUNTS, this.kind)) ?? 0
    if (total === 0) return false
    const prefix = `${this.kind}:`
    const tooOld = prefix + sortable(Date.now() - this.limits.maxAgeMs)
    const isDue = ([key]: [string, 0], index: number): boolean => key < tooOld || index < total - this.limits.maxCount
    if (!(await records.list(QUEUE, { prefix, limit: 1 })).some(isDue)) return false

    const due = (await records.list(QUEUE, { prefix, limit: BATCH_SIZE })).filter(isDue)
    await Promise.all(due.map(([key]) => this.drop(key.slice(tooOld.length))))
    return due.length === BATCH_SIZE
  }
}
