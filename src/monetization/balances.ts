import { MAX_AMOUNT } from '../kit/amount.js'
import { type Amount, readAmount, readSetting } from './amounts.js'
import { Waits, type WaitOptions } from './waits.js'

export interface BucketOptions {
  /** Milliseconds without use after which a bucket is cleared. */
  readonly timeout?: number
  readonly capacity?: Amount
  /** How many buckets may hold money at once. */
  readonly maxCount?: number
  /** The longest that a wait lasts, in milliseconds, unless it names its own limit. */
  readonly waitTimeout?: number
}

/** The money in all buckets. An empty bucket has no entry, so visitors who do not pay cannot crowd out those who do. */
export class Balances {
  readonly capacity: bigint
  readonly maxCount: number
  readonly #idleMs: number
  readonly #waits: Waits
  /** Least recently used first. */
  readonly #funded = new Map<string, { readonly amount: bigint; readonly usedAtMs: number }>()

  constructor({ timeout = 300_000, capacity = Infinity, maxCount = 100_000, waitTimeout = 60_000 }: BucketOptions) {
    this.capacity = capacity === Infinity ? MAX_AMOUNT : readAmount(capacity, 'buckets.capacity')
    this.maxCount = readSetting(maxCount, 'buckets.maxCount')
    this.#idleMs = readSetting(timeout, 'buckets.timeout')
    this.#waits = new Waits(readSetting(waitTimeout, 'buckets.waitTimeout'))
  }

  of(key: string): bigint {
    this.#clearIdle()
    return this.#funded.get(key)?.amount ?? 0n
  }

  roomIn(key: string): bigint {
    const balance = this.of(key)
    return balance === 0n && this.#funded.size >= this.maxCount ? 0n : this.capacity - balance
  }

  touch(key: string): void {
    this.#set(key, this.of(key))
  }

  fund(key: string, amount: bigint): boolean {
    if (amount > this.roomIn(key)) return false
    this.#set(key, this.of(key) + amount)
    this.#waits.retry(key)
    return true
  }

  spend(key: string, amount: bigint): boolean {
    const balance = this.of(key)
    this.#set(key, amount > balance ? balance : balance - amount)
    return amount <= balance
  }

  /** Makes the attempt now, and again each time that money arrives, until it succeeds. */
  async waitFor(key: string, amount: bigint, attempt: () => boolean, options: WaitOptions): Promise<void> {
    if (amount > this.capacity) throw new RangeError(`a bucket holds at most ${this.capacity}, never ${amount}.`)
    this.touch(key)
    return this.#waits.until(key, attempt, options)
  }

  close(): void {
    this.#waits.close()
  }

  #set(key: string, amount: bigint): void {
    this.#funded.delete(key)
    if (amount > 0n) this.#funded.set(key, { amount, usedAtMs: Date.now() })
  }

  #clearIdle(): void {
    const cutOffMs = Date.now() - this.#idleMs
    for (const [key, { amount, usedAtMs }] of this.#funded) {
      if (usedAtMs > cutOffMs) return
      this.#set(key, this.#waits.has(key) ? amount : 0n)
    }
  }
}
