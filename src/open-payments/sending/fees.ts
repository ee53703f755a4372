const WHOLE = 10_000n

export interface FeeOptions {
  readonly basisPoints: number
  readonly fixed: string
}

/** The operator's charge for payments from wallets in one asset. */
export class Fee {
  readonly #basisPoints: bigint
  readonly #fixed: bigint

  constructor({ basisPoints, fixed }: FeeOptions = { basisPoints: 0, fixed: '0' }) {
    this.#basisPoints = BigInt(basisPoints)
    this.#fixed = BigInt(fixed)
  }

  /** Taken out of a fixed debit, or added to the cost of a fixed delivery. */
  on(amount: bigint): bigint {
    return (amount * this.#basisPoints) / WHOLE + this.#fixed
  }

  /** The smallest fixed debit that leaves this positive amount to send. */
  smallestDebitFor(amount: bigint): bigint {
    return ((amount + this.#fixed - 1n) * WHOLE) / (WHOLE - this.#basisPoints) + 1n
  }
}
