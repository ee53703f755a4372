import { serializeIlpFulfill } from 'ilp-packet'
import type { Context, Middleware, Next } from 'koa'
import type { Awaitable } from '../kit/awaitable.js'
import { NO_DATA } from '../kit/packet-format.js'
import { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { Reject } from '../kit/reply.js'
import { Uplink, type UplinkOptions } from '../kit/uplink.js'
import { type Amount, FULFILLMENT_HEADER, headersOf, readAmount } from './protocol.js'
import { Till, type TillOptions } from './till.js'

export type PaywallOptions = UplinkOptions & TillOptions

export interface ChargeOptions {
  /** In the shop's units. Zero lets the request through. */
  readonly price: Amount | ((context: Context) => Awaitable<Amount>)
  /** Names what a payment buys. By default the method, host, path and query. */
  readonly resource?: (context: Context) => string
}

const requestLineOf = ({ method, host, originalUrl }: Context): string => `${method} ${host} ${originalUrl}`

/** Sells HTTP responses for one ILP packet each. */
export class Paywall {
  readonly #uplink: Uplink
  readonly #till: Till
  #address = ''

  constructor(options: PaywallOptions) {
    this.#till = new Till(options)
    this.#uplink = new Uplink(options, {
      defaultAccountId: 'shop',
      handler: (packet) => Promise.resolve(this.#receive(packet)),
    })
  }

  /** Answers 402 unless the request bears an unused fulfilment that was issued for it. */
  koa({ price, resource: resourceOf = requestLineOf }: ChargeOptions): Middleware {
    if (typeof price !== 'function') readAmount(price, 'price')
    return async (context: Context, next: Next) => {
      const amount = readAmount(typeof price === 'function' ? await price(context) : price, 'price')
      if (amount === 0n) return next() as Promise<void>

      const resource = resourceOf(context)
      const restore = this.#till.redeem(Buffer.from(context.get(FULFILLMENT_HEADER), 'base64url'), resource)
      context.set('Cache-Control', 'no-store')
      return restore === undefined ? this.#demand(context, resource, amount) : serve(context, next, restore)
    }
  }

  /** Disconnects the plugin. */
  close(): Promise<void> {
    return this.#uplink.close()
  }

  async #demand(context: Context, resource: string, amount: bigint): Promise<void> {
    const { clientAddress, assetCode, assetScale } = await this.#uplink.open()
    this.#address = clientAddress
    const { address, condition } = this.#till.offer(clientAddress, resource, amount)
    context.status = 402
    context.set(headersOf({ amount, address, condition, assetCode, assetScale }))
    context.body = [
      `Price: ${amount} (${assetCode}, scale ${assetScale})`,
      `Address: ${address}`,
      `Condition: ${condition.toString('base64url')}\n`,
    ].join('\n')
  }

  #receive(packet: Buffer): Buffer {
    const prepare = Prepare.parse(packet)
    const outcome = prepare instanceof Refusal ? prepare : this.#till.take(prepare)
    return outcome instanceof Refusal
      ? Reject.from(outcome, this.#address).bytes
      : serializeIlpFulfill({ fulfillment: outcome, data: NO_DATA })
  }
}

/** The shop's own failure does not use up the customer's payment. */
async function serve(context: Context, next: Next, restore: () => void): Promise<void> {
  try {
    await next()
  } catch (error) {
    restore()
    throw error
  }
  if (context.status >= 500) restore()
}
