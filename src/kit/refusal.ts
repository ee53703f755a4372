import { MAX_AMOUNT } from './amount.js'
import { describeError, propertyOf } from './errors.js'
import { AMOUNT_SIZE, MAX_DATA_SIZE, NO_DATA } from './packet-format.js'

/**
 * This connector's own "no" to a packet. It is a plain value, so refusing costs no stack trace, and a constant
 * one can be shared. `errorHandler` turns it into a Reject that bears our address.
 */
export class Refusal {
  readonly kind = 'refusal'

  constructor(
    readonly code: string,
    readonly message: string,
    readonly data: Buffer = NO_DATA,
    /** What was thrown, if an extension's exception caused this. */
    readonly cause?: unknown,
  ) {}

  /** Reads a thrown value as ilp-connector does: by its `ilpErrorCode` and `ilpErrorData`, if it has them. */
  static fromThrown(thrown: unknown, fallbackCode = 'F00', messagePrefix = ''): Refusal {
    const code = propertyOf(thrown, 'ilpErrorCode')
    const data = propertyOf(thrown, 'ilpErrorData')
    return new Refusal(
      typeof code === 'string' && /^[!-~]{3}$/.test(code) ? code : fallbackCode,
      messagePrefix + describeError(thrown),
      Buffer.isBuffer(data) && data.length <= MAX_DATA_SIZE ? data : NO_DATA,
      thrown,
    )
  }

  /** The exception that code written for ilp-connector expects in this refusal's place. */
  toError(): Error {
    if (propertyOf(this.cause, 'message') === this.message && this.cause instanceof Error) return this.cause
    return Object.assign(new Error(this.message), { ilpErrorCode: this.code, ilpErrorData: this.data })
  }
}

/** F08, with the two amounts that let the sender work out a size that passes. */
export function amountTooLarge(received: bigint, maximum: bigint): Refusal {
  const data = Buffer.allocUnsafe(2 * AMOUNT_SIZE)
  data.writeBigUInt64BE(received, 0)
  data.writeBigUInt64BE(maximum < MAX_AMOUNT ? maximum : MAX_AMOUNT, AMOUNT_SIZE)
  return new Refusal('F08', `packet size too large. maxAmount=${maximum} actualAmount=${received}`, data)
}

export const PACKET_EXPIRED = new Refusal('R00', 'packet expired.')

/** Peers match on this text to learn that they have to settle. */
export const EXCEEDED_MAXIMUM_BALANCE = new Refusal('T04', 'exceeded maximum balance.')
