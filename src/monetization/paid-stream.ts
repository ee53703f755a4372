import { addAbortSignal, Readable } from 'node:stream'
import { type Amount, type Fraction, readAmount, readFraction } from './amounts.js'
import type { WaitOptions } from './waits.js'

export interface PaidStreamOptions extends WaitOptions {
  readonly freeBytes?: Amount
  readonly costPerByte?: Amount
}

interface Funds {
  readonly capacity: bigint
  awaitAndSpend(amount: bigint, options: WaitOptions): Promise<void>
}

/** Passes bytes on once they are paid for. It rounds the running total, not each chunk, so no fraction is lost. */
export class PaidStream extends Readable {
  readonly #chunks: AsyncIterator<Uint8Array | string, undefined>
  readonly #freeBytes: bigint
  readonly #costPerByte: Fraction
  readonly #timeoutMs: number | undefined
  readonly #destruction = new AbortController()
  #unsent: Uint8Array = Buffer.alloc(0)
  #sentBytes = 0n

  constructor(
    private readonly source: Readable,
    private readonly funds: Funds,
    { freeBytes = 0, costPerByte = 1 / 5000, signal, timeout }: PaidStreamOptions,
  ) {
    // Reading ahead would charge for bytes that nobody has asked for.
    super({ highWaterMark: 0 })
    this.#freeBytes = readAmount(freeBytes, 'freeBytes')
    this.#costPerByte = readFraction(costPerByte, 'costPerByte')
    this.#timeoutMs = timeout
    this.#chunks = source.on('error', (error) => this.destroy(error))[Symbol.asyncIterator]()
    if (signal !== undefined) addAbortSignal(signal, this)
  }

  override _read(): void {
    this.#sellNext().then(
      (bytes) => this.push(bytes),
      (error: unknown) => this.destroy(error as Error),
    )
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#destruction.abort()
    this.source.destroy()
    done(error)
  }

  async #sellNext(): Promise<Uint8Array | null> {
    while (this.#unsent.length === 0) {
      const { done, value } = await this.#chunks.next()
      if (done) return null
      this.#unsent = typeof value === 'string' ? Buffer.from(value, this.source.readableEncoding ?? 'utf8') : value
    }
    const piece = this.#unsent.subarray(0, this.#largestPiece())
    const sentBytes = this.#sentBytes + BigInt(piece.length)
    const charge = this.#costOf(sentBytes) - this.#costOf(this.#sentBytes)
    if (charge > 0n) {
      await this.funds.awaitAndSpend(charge, { signal: this.#destruction.signal, timeout: this.#timeoutMs })
      this.emit('money', charge.toString())
    }
    this.#sentBytes = sentBytes
    this.#unsent = this.#unsent.subarray(piece.length)
    return piece
  }

  /** Free bytes never wait for paid ones, and no piece needs the bucket to be more than half full. */
  #largestPiece(): number {
    if (this.#sentBytes < this.#freeBytes) return Number(this.#freeBytes - this.#sentBytes)
    const { numerator, denominator } = this.#costPerByte
    return numerator === 0n ? Infinity : Math.max(1, Number((this.funds.capacity * denominator) / (2n * numerator)))
  }

  #costOf(bytes: bigint): bigint {
    const { numerator, denominator } = this.#costPerByte
    return bytes <= this.#freeBytes ? 0n : ((bytes - this.#freeBytes) * numerator + denominator - 1n) / denominator
  }
}
