import { hash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { Refusal } from '../kit/refusal.js'
import { Reject } from '../kit/reply.js'
import { Uplink, type UplinkOptions } from '../kit/uplink.js'
import { Balances, type BucketOptions } from './balances.js'
import { Bucket } from './bucket.js'
import { middlewareFor, type MonetizationMiddleware } from './koa.js'
import { moneydPlugin } from './moneyd.js'
import { type ReceiptSetup, Receiver, type SpspResponse } from './receiver.js'

const NOT_LISTENING = Reject.from(new Refusal('T01', 'the receiver is not listening yet.'), '').bytes

export interface MonetizerOptions extends UplinkOptions {
  readonly buckets?: BucketOptions
}

/** Receives visitors' payments, each into that visitor's bucket. */
export class Monetizer {
  readonly #balances: Balances
  readonly #buckets: LRUCache<string, Bucket>
  readonly #uplink: Uplink
  #receiver: Receiver | undefined

  constructor(options: MonetizerOptions = {}) {
    this.#balances = new Balances(options.buckets ?? {})
    this.#buckets = new LRUCache({ maxSize: this.#balances.maxCount, sizeCalculation: () => 1 })
    this.#uplink = new Uplink(options, {
      defaultAccountId: 'monetizer',
      defaultPlugin: moneydPlugin,
      handler: (packet) => Promise.resolve(this.#receiver?.receive(packet) ?? NOT_LISTENING),
    })
  }

  /** Tags each visitor with a cookie, sets `context.webMonetization` to their bucket, and answers SPSP queries. */
  koa({ spsp = true }: { spsp?: boolean } = {}): MonetizationMiddleware {
    return middlewareFor(this, spsp)
  }

  async listen(): Promise<void> {
    await this.#listening()
  }

  /** The details with which to pay into this tag's bucket. */
  async generateSPSPResponse(tag = '', receipts?: ReceiptSetup): Promise<SpspResponse> {
    return (await this.#listening()).detailsFor(keyOf(tag), receipts)
  }

  getBucket(tag = ''): Bucket {
    const key = keyOf(tag)
    const bucket = this.#buckets.get(key) ?? new Bucket(this.#balances, key)
    this.#buckets.set(key, bucket)
    this.#balances.touch(key)
    return bucket
  }

  /** Fails every wait and disconnects the plugin. */
  async close(): Promise<void> {
    this.#balances.close()
    await this.#uplink.close()
  }

  async #listening(): Promise<Receiver> {
    const account = await this.#uplink.open()
    return (this.#receiver ??= new Receiver(account, this.#balances))
  }
}

/** A tag is an outsider's text. Its digest is short, and ASCII as an address needs. */
const keyOf = (tag: string): string => hash('sha256', Buffer.from(tag, 'utf16le'), 'base64url')
