import type { Readable } from 'node:stream'
import { type Amount, readAmount } from './amounts.js'
import type { Balances } from './balances.js'
import { PaidStream, type PaidStreamOptions } from './paid-stream.js'
import type { WaitOptions } from './waits.js'

/** What one visitor has paid and not yet spent. It has no state of its own, so it may be kept for any time. */
export class Bucket {
  readonly #balances: Balances
  readonly #key: string

  /** @internal Use `Monetizer.getBucket`. */
  constructor(balances: Balances, key: string) {
    this.#balances = balances
    this.#key = key
  }

  get balance(): bigint {
    return this.#balances.of(this.#key)
  }

  get capacity(): bigint {
    return this.#balances.capacity
  }

  /** Adds all of the amount or, giving `false` if there is no room for it, none. */
  fund(amount: Amount): boolean {
    return this.#balances.fund(this.#key, readAmount(amount))
  }

  /** Takes all of the amount or, giving `false` if it is not there, none. */
  spend(amount: Amount): boolean {
    return this.#balances.spend(this.#key, readAmount(amount))
  }

  async awaitBalance(amount: Amount, options: WaitOptions = {}): Promise<void> {
    const wanted = readAmount(amount)
    return this.#balances.waitFor(this.#key, wanted, () => this.balance >= wanted, options)
  }

  async awaitAndSpend(amount: Amount, options: WaitOptions = {}): Promise<void> {
    const price = readAmount(amount)
    return this.#balances.waitFor(this.#key, price, () => this.spend(price), options)
  }

  /** The source's bytes, as they are paid for. Emits `money` with each charge, as a string. */
  monetizeStream(source: Readable, options: PaidStreamOptions = {}): Readable {
    return new PaidStream(source, this, options)
  }
}
