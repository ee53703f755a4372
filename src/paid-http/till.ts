import { createHmac, hash, randomBytes } from 'node:crypto'
import type { Prepare } from '../kit/prepare.js'
import { PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import { writeArrival } from './protocol.js'

/** The address holds the terms, and the fulfilment is made from the address, so an unpaid offer needs no record. */
const TERMS = /\.[\w-]{22}~([\w-]{43})~(\d{1,20})~(\d{1,16})$/

const NO_OFFER = new Refusal('F02', 'this is not the address of an offer.')
const EXPIRED = new Refusal('F06', 'the offer has expired.')
const PAID = new Refusal('F06', 'the offer has been paid.')
const FULL = new Refusal('T03', 'the shop has too many recent payments.')

export interface TillOptions {
  /** How long an offer can be paid. */
  readonly payWithinMs?: number
  /** How long a payment can be redeemed. */
  readonly redeemWithinMs?: number
  /** How many recent payments are remembered. More are refused. */
  readonly maxPayments?: number
}

interface Payment {
  readonly resourceDigest: string
  readonly paidAtMs: number
  isRedeemed: boolean
}

const digestOf = (value: string | Buffer): string => hash('sha256', value, 'base64url')

/** Makes offers, takes each one's payment once, and lets each payment be redeemed once. */
export class Till {
  readonly #secret = randomBytes(32)
  readonly #limits: Required<TillOptions>
  /** By condition, oldest first. */
  readonly #payments = new Map<string, Payment>()

  constructor({ payWithinMs = 300_000, redeemWithinMs = 3_600_000, maxPayments = 100_000 }: TillOptions) {
    this.#limits = { payWithinMs, redeemWithinMs, maxPayments }
    for (const [name, value] of Object.entries(this.#limits))
      if (!Number.isSafeInteger(value) || value <= 0) throw new TypeError(`${name} must be a positive whole number.`)
  }

  offer(shopAddress: string, resource: string, price: bigint): { address: string; condition: Buffer } {
    const nonce = randomBytes(16).toString('base64url')
    const address = `${shopAddress}.${nonce}~${digestOf(resource)}~${price}~${Date.now() + this.#limits.payWithinMs}`
    return { address, condition: hash('sha256', this.#fulfillmentFor(address), 'buffer') }
  }

  /** Gives the fulfilment, or the reason to withhold it. */
  take({ destination, amount, executionCondition, expiresAtMs }: Prepare): Buffer | Refusal {
    const [, resourceDigest, price = '', payByMs] = TERMS.exec(destination) ?? []
    if (resourceDigest === undefined) return NO_OFFER
    const nowMs = Date.now()
    if (nowMs >= expiresAtMs) return PACKET_EXPIRED
    if (nowMs >= Number(payByMs)) return EXPIRED

    const fulfillment = this.#fulfillmentFor(destination)
    const condition = digestOf(fulfillment)
    if (condition !== executionCondition.toString('base64url'))
      return new Refusal('F05', 'this is not the condition of that offer.', writeArrival(amount))
    if (amount < BigInt(price))
      return new Refusal('F04', `the price is ${price}, and ${amount} arrived.`, writeArrival(amount))

    this.#forgetOld(nowMs)
    if (this.#payments.has(condition)) return PAID
    if (this.#payments.size >= this.#limits.maxPayments) return FULL
    this.#payments.set(condition, { resourceDigest, paidAtMs: nowMs, isRedeemed: false })
    return fulfillment
  }

  /** Uses up the payment and gives a function that restores it, or gives `undefined` if it does not buy this. */
  redeem(fulfillment: Buffer, resource: string): (() => void) | undefined {
    const payment = this.#payments.get(digestOf(fulfillment))
    if (payment === undefined || payment.isRedeemed || payment.resourceDigest !== digestOf(resource)) return undefined
    if (Date.now() >= payment.paidAtMs + this.#limits.redeemWithinMs) return undefined
    payment.isRedeemed = true
    return () => (payment.isRedeemed = false)
  }

  /** A record outlives its offer, or the offer could be paid again. */
  #forgetOld(nowMs: number): void {
    const { payWithinMs, redeemWithinMs } = this.#limits
    for (const [condition, { paidAtMs }] of this.#payments) {
      if (nowMs < paidAtMs + Math.max(payWithinMs, redeemWithinMs)) return
      this.#payments.delete(condition)
    }
  }

  #fulfillmentFor(address: string): Buffer {
    return createHmac('sha256', this.#secret).update(address).digest()
  }
}
