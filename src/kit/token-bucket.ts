/** A bucket that starts full and refills evenly. Exact at any size, so it can count money as well as packets. */
export class TokenBucket {
  // Levels are in tokens times milliseconds, which keeps every refill a whole number.
  readonly #periodMs: bigint
  readonly #refillPerMs: bigint
  readonly #full: bigint
  #level: bigint
  #filledAtMs = Date.now()

  constructor(refillCount: bigint, refillPeriodMs: number, capacity: bigint = refillCount) {
    this.#periodMs = BigInt(refillPeriodMs)
    this.#refillPerMs = refillCount
    this.#full = this.#level = capacity * this.#periodMs
  }

  /** Takes the tokens if all of them are there. */
  take(count: bigint): boolean {
    const nowMs = Date.now()
    if (nowMs > this.#filledAtMs) {
      const level = this.#level + BigInt(nowMs - this.#filledAtMs) * this.#refillPerMs
      this.#level = level < this.#full ? level : this.#full
    }
    this.#filledAtMs = nowMs

    const cost = count * this.#periodMs
    if (cost > this.#level) return false
    this.#level -= cost
    return true
  }
}
