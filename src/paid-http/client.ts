import { hash, randomBytes } from 'node:crypto'
import { serializeIlpPrepare } from 'ilp-packet'
import { isOnionHost } from '../kit/onion.js'
import { NO_DATA } from '../kit/packet-format.js'
import { parseReply, type Reply } from '../kit/reply.js'
import { Uplink, type UplinkOptions } from '../kit/uplink.js'
import { Budget, type BudgetOptions } from './budget.js'
import { FULFILLMENT_HEADER, type Offer, offerIn, readArrival } from './protocol.js'
import { divideUp, quote } from './quote.js'

const PACKET_LIFE_MS = 30_000

export interface PayingClientOptions extends UplinkOptions {
  readonly budget: BudgetOptions
}

/** The payment went through and the request after it did not. The fulfilment may still buy the resource. */
export class RedemptionError extends Error {
  override readonly name = 'RedemptionError'

  constructor(
    readonly fulfillment: string,
    cause: unknown,
  ) {
    super('the resource was paid for, but could not be fetched.', { cause })
  }
}

/** Fetches, and pays for what answers 402, within a budget. */
export class PayingClient {
  readonly #uplink: Uplink
  readonly #budget: Budget

  constructor(options: PayingClientOptions) {
    this.#budget = new Budget(options.budget)
    this.#uplink = new Uplink(options, { defaultAccountId: 'customer' })
  }

  /** Includes payments under way, and any whose outcome never came. */
  get spent(): bigint {
    return this.#budget.spent
  }

  /** Like `fetch`, but pays at most once. It follows no redirect, which could take the money or the proof elsewhere. */
  async fetch(input: string | URL | Request, init?: RequestInit): Promise<Response> {
    const request = new Request(input, { ...init, redirect: 'manual' })
    if (isOnionHost(new URL(request.url).hostname))
      throw new Error('this client has no proxy to reach an onion address.')
    const response = await fetch(request.clone(), { signal: request.signal })
    const offer = response.status === 402 ? offerIn(response.headers) : undefined
    if (offer === undefined) return response

    await response.body?.cancel()
    const fulfillment = await this.#pay(offer, request.signal)
    request.headers.set(FULFILLMENT_HEADER, fulfillment)
    return fetch(request).catch((error: unknown) => {
      throw new RedemptionError(fulfillment, error)
    })
  }

  /** Pays the offer in a 402, and gives the value for the `Pay-Fulfillment` header. */
  async pay({ headers }: { headers: Headers }): Promise<string> {
    const offer = offerIn(headers)
    if (offer === undefined) throw new Error('the response holds no offer.')
    return this.#pay(offer)
  }

  /** Disconnects the plugin. */
  close(): Promise<void> {
    return this.#uplink.close()
  }

  async #pay(offer: Offer, signal?: AbortSignal): Promise<string> {
    const { assetCode, assetScale } = await this.#uplink.open()
    const atPar = divideUp(offer.amount * 10n ** BigInt(assetScale), 10n ** BigInt(offer.assetScale))
    const amount = await quote({
      price: offer.amount,
      // In another currency, par may be far more than the path carries, so start from below.
      guess: assetCode === offer.assetCode ? atPar : 1n,
      limit: this.#budget.limit,
      probe: (trial) => this.#probe(offer.address, trial, signal),
    })
    signal?.throwIfAborted()
    this.#budget.spend(amount)
    const reply = await this.#send(offer.address, amount, offer.condition)
    // Only a Reject proves that the money stayed with us.
    if (reply.kind === 'reject') this.#budget.refund(amount)
    if (reply.kind !== 'fulfill' || !hash('sha256', reply.fulfillment, 'buffer').equals(offer.condition))
      throw failureOf(reply)
    return reply.fulfillment.toString('base64url')
  }

  /** Nobody can fulfil a random condition, so this costs nothing. */
  async #probe(address: string, amount: bigint, signal?: AbortSignal): Promise<bigint> {
    signal?.throwIfAborted()
    const reply = await this.#send(address, amount, randomBytes(32))
    if (reply.kind !== 'reject') throw failureOf(reply)
    // A connector's way to say that nothing is left after conversion.
    if (reply.code === 'R01') return 0n
    const arrived = reply.code === 'F05' ? readArrival(reply.data) : undefined
    if (arrived === undefined) throw failureOf(reply)
    return arrived
  }

  async #send(destination: string, amount: bigint, executionCondition: Buffer): Promise<Reply> {
    const { plugin } = await this.#uplink.open()
    const expiresAt = new Date(Date.now() + PACKET_LIFE_MS)
    const fields = { destination, amount: amount.toString(), executionCondition, expiresAt, data: NO_DATA }
    return parseReply(await plugin.sendData(serializeIlpPrepare(fields)))
  }
}

function failureOf(reply: Reply): Error {
  const reason = reply.kind === 'fulfill' ? 'the fulfilment is wrong.' : `${reply.code} ${reply.message}`
  return new Error(`the payment failed: ${reason}`)
}
