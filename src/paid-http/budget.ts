import { type Amount, readAmount } from './protocol.js'

/** In the payer's own units. */
export interface BudgetOptions {
  readonly perRequest: Amount
  readonly total: Amount
}

export class BudgetError extends Error {
  override readonly name = 'BudgetError'

  constructor(limit: bigint) {
    super(`it costs more than the ${limit} that the budget allows.`)
  }
}

/** Money counts as spent from before it is sent, so that payments under way cannot add up to too much. */
export class Budget {
  spent = 0n
  readonly #perRequest: bigint
  readonly #total: bigint

  constructor({ perRequest, total }: BudgetOptions) {
    this.#perRequest = readAmount(perRequest, 'budget.perRequest')
    this.#total = readAmount(total, 'budget.total')
  }

  /** The most that the next payment may be. */
  get limit(): bigint {
    const left = this.#total - this.spent
    return left < this.#perRequest ? left : this.#perRequest
  }

  spend(amount: bigint): void {
    if (amount > this.limit) throw new BudgetError(this.limit)
    this.spent += amount
  }

  refund(amount: bigint): void {
    this.spent -= amount
  }
}
