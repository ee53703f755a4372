import { randomUUID } from 'node:crypto'
import { type KeyValueStore, Turns } from '../../src/kit/index.js'
import type { Lifetime } from './lifetime.js'
import { Shelf } from './shelf.js'

export interface Payout {
  readonly id: string
  readonly amount: string
  /** Set while it may have gone out, on a ledger that cannot safely be asked again. */
  isInDoubt?: boolean
}

/** All of a user is one record, since a plugin's store changes only one key at a time. */
export interface User {
  /** What the user owes us, without the payout. Negative if we owe the user. */
  balance: bigint
  /** The latest payment credited, which is the only one that can come again. */
  lastReceiptId?: string
  /** Whether packets have paid the user since its last payout. A deposit alone is not sent back. */
  hasEarned?: boolean
  payout?: Payout | undefined
}

/** Each user's balance, in the smaller of the account's and the ledger's units. */
export class UserBooks {
  readonly #users: Shelf<Omit<User, 'balance'> & { balance: string }>
  /** Money in flight, which can be neither spent nor paid out. */
  readonly #held = new Map<string, bigint>()
  readonly #turns = new Turns()

  constructor(store: KeyValueStore, lifetime: Lifetime) {
    this.#users = new Shelf({ store }, lifetime, 'user')
  }

  async read(userId: string): Promise<User> {
    const stored = await this.#users.get(userId)
    return { ...stored, balance: BigInt(stored?.balance ?? 0) }
  }

  /** Resolves once the change is stored. */
  change(userId: string, change: (user: User) => void): Promise<void> {
    return this.#turns.take(userId, async () => {
      const user = await this.read(userId)
      change(user)
      await this.#write(userId, user)
    })
  }

  holdWithin(userId: string, amount: bigint, maximum: bigint): Promise<boolean> {
    return this.#turns.take(userId, async () => {
      const { balance } = await this.read(userId)
      const fits = balance + this.#heldFor(userId) + amount <= maximum
      if (fits) this.hold(userId, amount)
      return fits
    })
  }

  hold(userId: string, amount: bigint): void {
    const held = this.#heldFor(userId) + amount
    if (held === 0n) this.#held.delete(userId)
    else this.#held.set(userId, held)
  }

  release(userId: string, amount: bigint): void {
    this.hold(userId, -amount)
  }

  /** The open payout, or else a new one of what `dueAt` gives, which leaves the balance in the write that notes it. */
  payout(userId: string, dueAt: (balance: bigint) => bigint): Promise<Payout | undefined> {
    return this.#turns.take(userId, async () => {
      const user = await this.read(userId)
      if (user.payout !== undefined || !user.hasEarned) return user.payout
      const amount = dueAt(user.balance + this.#heldFor(userId))
      if (amount <= 0n) return undefined
      const payout = { id: randomUUID(), amount: amount.toString() }
      await this.#write(userId, { ...user, balance: user.balance + amount, hasEarned: false, payout })
      return payout
    })
  }

  #heldFor(userId: string): bigint {
    return this.#held.get(userId) ?? 0n
  }

  #write(userId: string, user: User): Promise<void> {
    return this.#users.put({ ...user, balance: user.balance.toString() }, userId)
  }
}
