import { randomBytes } from 'node:crypto'
import { MAX_AMOUNT } from '../kit/amount.js'
import { describeError } from '../kit/errors.js'
import { GuardedClient } from '../kit/guarded-client.js'
import { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { Reject } from '../kit/reply.js'
import { querySpsp, spspUrl } from '../kit/spsp.js'
import { Uplink, type UplinkOptions } from '../kit/uplink.js'
import { type Amount, readAmount, readSetting } from './amounts.js'
import { Lane } from './lane.js'
import { moneydPlugin } from './moneyd.js'
import { Payee, type StreamOptions } from './payee.js'

const MAX_IDLE_CONNECTIONS = 1000
const NO_CONNECTION = Reject.from(new Refusal('F02', 'no such connection.'), '').bytes

export interface PayerOptions extends UplinkOptions {
  /** Passed on to `createConnection` of ilp-protocol-stream. */
  readonly streamOpts?: StreamOptions
  readonly allowPrivateUrls?: boolean
  /** Milliseconds without progress after which a payment fails. */
  readonly timeout?: number
}

export class PaymentError extends Error {
  override readonly name = 'PaymentError'

  constructor(
    /** What had left before the failure, in the payer's units. */
    readonly sent: bigint,
    cause: unknown,
  ) {
    super(`the payment failed after ${sent} was sent: ${describeError(cause)}`, { cause })
  }
}

/** Pays SPSP receivers, and keeps the connection to each until it falls idle. */
export class Payer {
  readonly #uplink: Uplink
  readonly #client: GuardedClient
  readonly #streamOptions: StreamOptions
  readonly #patienceMs: number
  /** By URL, least recently used first. */
  readonly #payees = new Map<string, Payee>()
  readonly #lanes = new Map<string, Lane>()
  /** The end of the last payment in line for each URL. */
  readonly #queues = new Map<string, Promise<unknown>>()
  #isClosed = false

  constructor(options: PayerOptions = {}) {
    const { allowPrivateUrls = /^(true|1)$/i.test(process.env.CONNECTOR_ALLOW_PRIVATE_URLS ?? '') } = options
    this.#uplink = new Uplink(options, {
      defaultAccountId: 'payer',
      defaultPlugin: moneydPlugin,
      handler: (packet) => this.#receive(packet),
    })
    this.#client = new GuardedClient({ allowPrivateUrls })
    this.#streamOptions = options.streamOpts ?? {}
    this.#patienceMs = readSetting(options.timeout ?? 30_000, 'timeout')
  }

  /** Sends the amount to a payment pointer or an SPSP URL. A payment that fails throws `PaymentError`. */
  async pay(pointer: string, amount: Amount): Promise<void> {
    const url = spspUrl(pointer)
    const units = readAmount(amount)
    if (url === undefined) throw new TypeError('the receiver must be a payment pointer or a URL.')
    if (units > MAX_AMOUNT) throw new RangeError(`a payment is at most ${MAX_AMOUNT}.`)
    if (units === 0n) return

    const payment = Promise.resolve(this.#queues.get(url.href)).then(() => this.#send(url, units))
    const end = payment.catch(() => undefined)
    this.#queues.set(url.href, end)
    await end
    if (this.#queues.get(url.href) === end) this.#queues.delete(url.href)
    return payment
  }

  /** Fails the payments under way, and disconnects the plugin. */
  async close(): Promise<void> {
    this.#isClosed = true
    this.#client.close()
    await Promise.all([...this.#payees.values()].map((payee) => payee.close()))
    await Promise.all(this.#queues.values())
    await this.#uplink.close()
  }

  async #send(url: URL, amount: bigint): Promise<void> {
    const payee = await this.#payeeAt(url).catch((error: unknown) => {
      throw new PaymentError(0n, error)
    })
    const sentBefore = payee.lane.sent
    try {
      await payee.send(amount, this.#patienceMs)
    } catch (error) {
      await payee.close()
      const sent = payee.lane.sent - sentBefore
      if (sent < amount) throw new PaymentError(sent, error)
    }
  }

  async #payeeAt(url: URL): Promise<Payee> {
    this.#assertOpen()
    const payee = this.#payees.get(url.href) ?? (await this.#meet(url))
    this.#assertOpen()
    this.#payees.delete(url.href)
    for (const other of this.#payees.values()) {
      if (this.#payees.size < MAX_IDLE_CONNECTIONS) break
      if (!other.isPaying) void other.close()
    }
    this.#payees.set(url.href, payee)
    return payee
  }

  async #meet(url: URL): Promise<Payee> {
    const destination = await querySpsp(this.#client, url)
    const uplink = await this.#uplink.open()
    const lane = new Lane(uplink, `${uplink.clientAddress}.${randomBytes(12).toString('base64url')}`)
    this.#lanes.set(lane.address, lane)
    return new Payee(lane, destination, this.#streamOptions, () => {
      this.#payees.delete(url.href)
      this.#lanes.delete(lane.address)
    })
  }

  async #receive(packet: Buffer): Promise<Buffer> {
    const prepare = Prepare.parse(packet)
    const lane = prepare instanceof Refusal ? undefined : this.#lanes.get(prepare.destination)
    return lane?.receive(packet) ?? NO_CONNECTION
  }

  #assertOpen(): void {
    if (this.#isClosed) throw new Error('the payer is closed')
  }
}
