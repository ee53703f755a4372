import {
  closeConnection,
  Int,
  isPaymentError,
  pay,
  PaymentError,
  PaymentType,
  type PositiveInt,
  type PositiveRatio,
  Ratio,
  type ResolvedPayment,
  setupPayment,
} from '@interledger/pay'
import { generateKeys, RequestBuilder, type StreamReply } from '@interledger/pay/dist/src/request.js'
import { FrameType, StreamMoneyFrame } from 'ilp-protocol-stream/dist/src/packet.js'
import { pause } from '../../kit/waiting.js'
import type { Asset } from '../../kit/account.js'
import { least, MAX_AMOUNT } from '../../kit/amount.js'
import { backoffMs } from '../../kit/backoff.js'
import { quote } from '../../kit/options.js'
import { Rate } from '../../kit/rate.js'
import { Refusal } from '../../kit/refusal.js'
import { parseReply, Reject } from '../../kit/reply.js'
import type { StreamDestination } from '../../kit/spsp.js'
import { PaymentFailure } from '../payment.js'

/** As `@interledger/pay` has them. */
const PACKET_LIFETIME_MS = 20_000
const STREAM_ID = 1
const SURVIVED_CODE = /^(T..|F04|F05|F08|F99|R01)$/

const MAX_SHRINKS = 70
/** The receiver chooses its asset code, and we store it with the payment. */
const MAX_ASSET_CODE_LENGTH = 128

const STOPPED = Reject.from(new Refusal('F00', 'the payment has stopped.'), '').bytes
const CLOSED = 'the receiver takes no more on this connection.'

export type SendPacket = (packet: Buffer) => Promise<Buffer>

/** What arrived of one packet. */
export interface Sample {
  readonly sent: bigint
  readonly arrived: bigint
}

interface Run {
  readonly count: bigint
  readonly sample: Sample
  readonly minRate: Rate
  readonly mayGoOn: () => boolean
}

export interface ConnectionOptions {
  /** Sends packets that cannot be fulfilled, or carry nothing. */
  readonly sendFree: SendPacket
  /** How long to keep trying through temporary errors. */
  readonly patienceMs: number
  /** Its reason is the `PaymentFailure` to end with. */
  readonly signal: AbortSignal
}

const toInt = (amount: bigint): Int => Int.from(amount) as Int
const toRatio = ({ numerator, denominator }: Rate): Ratio =>
  Ratio.of(toInt(numerator), toInt(denominator) as unknown as PositiveInt)

function failureFor({ code, message, triggeredBy }: Pick<Reject, 'code' | 'message' | 'triggeredBy'>): PaymentFailure {
  const origin = triggeredBy === '' ? '' : ` by ${quote(triggeredBy)}`
  return new PaymentFailure(`a packet was rejected${origin} with ${code}: ${quote(message)}`, !code.startsWith('F'))
}

/** A STREAM connection to a receiver, over `@interledger/pay`. Its methods throw `PaymentFailure`. */
export class Connection {
  /** The largest packet that the path is not known to refuse. */
  packetLimit = MAX_AMOUNT
  #shrinks = 0

  private constructor(
    private readonly destination: ResolvedPayment,
    private readonly options: ConnectionOptions,
  ) {}

  /** Asks the receiver for its asset, unless that is known. */
  static async open(
    { address, sharedSecret }: StreamDestination,
    asset: Asset | undefined,
    options: ConnectionOptions,
  ): Promise<Connection> {
    const known = asset && { destinationAsset: { code: asset.assetCode, scale: asset.assetScale } }
    return persevere(options, async () => {
      const plugin = new Witness(options.sendFree)
      try {
        const destination = await setupPayment({ plugin, destinationAddress: address, sharedSecret, ...known })
        return destination.destinationAsset.code.length > MAX_ASSET_CODE_LENGTH
          ? new PaymentFailure("the receiver's asset code is too long.")
          : new Connection(destination, options)
      } catch (error) {
        if (!isPaymentError(error)) throw error
        // Of its two packets, the second goes to an address that few receivers have.
        const reject = plugin.ofFirstPacket
        return error === PaymentError.UnknownDestinationAsset || reject === undefined
          ? new PaymentFailure('the receiver does not say which asset it takes.')
          : failureFor(reject)
      }
    })
  }

  get asset(): Asset {
    const { code, scale } = this.destination.destinationAsset
    return { assetCode: code, assetScale: scale }
  }

  /** Finds, at no cost, what arrives of this amount, or of the largest packet if that is less. */
  async probe(amount: bigint): Promise<Sample> {
    for (;;) {
      const sent = least(amount, this.packetLimit)
      const arrived = await this.#exchange(this.options.sendFree, sent, undefined)
      if (arrived !== undefined) return { sent, arrived }
    }
  }

  /** Sends one packet and gives what arrived, unless it proves too large. Below `minimum` it is not fulfilled. */
  sendPacket(spend: SendPacket, amount: bigint, minimum: bigint): Promise<bigint | undefined> {
    return this.#exchange(spend, amount, minimum)
  }

  /** Streams packets of the sample's size, several at a time. It may stop short, if the path changes or `mayGoOn` says so. */
  async sendPackets(spend: SendPacket, { count, sample, minRate, mayGoOn }: Run): Promise<void> {
    const { sent, arrived } = sample
    const { signal } = this.options
    const plugin = new Witness((packet) => (!signal.aborted && mayGoOn() ? spend(packet) : Promise.resolve(STOPPED)))
    const { error } = await pay({
      plugin,
      destination: this.destination,
      quote: {
        paymentType: PaymentType.FixedSend,
        maxSourceAmount: count * sent,
        minDeliveryAmount: 0n,
        maxPacketAmount: sent,
        lowEstimatedExchangeRate: toRatio(Rate.between(sent, arrived)),
        highEstimatedExchangeRate: toRatio(Rate.between(sent, arrived + 1n)) as unknown as PositiveRatio,
        minExchangeRate: toRatio(minRate),
      },
    })
    signal.throwIfAborted()
    if (error === undefined || error === PaymentError.InsufficientExchangeRate) return
    if (error === PaymentError.ClosedByReceiver || error === PaymentError.ApplicationError)
      throw new PaymentFailure(CLOSED)
    const reject = plugin.firstFinal ?? plugin.latest
    if (reject === undefined || (error !== PaymentError.ConnectorError && error !== PaymentError.IdleTimeout))
      throw new PaymentFailure(`the receiver does not follow STREAM (${error}).`)
    if (reject.bytes !== STOPPED) throw failureFor(reject)
  }

  /** Tells the receiver, without waiting for it. */
  close(): void {
    if (!this.options.signal.aborted) void closeConnection({ sendData: this.options.sendFree }, this.destination)
  }

  /** Gives what arrived, or `undefined` if the packet was too large. Without a minimum, it cannot be fulfilled. */
  #exchange(sendData: SendPacket, amount: bigint, minimum: bigint | undefined): Promise<bigint | undefined> {
    const { destinationAddress, sharedSecret, requestCounter } = this.destination
    const send = generateKeys({ sendData }, sharedSecret)
    return persevere(this.options, async () => {
      const request = new RequestBuilder({
        destinationAddress,
        sequence: requestCounter.getCount(),
        expiresAt: new Date(Date.now() + PACKET_LIFETIME_MS),
        sourceAmount: toInt(amount),
        minDestinationAmount: toInt(minimum ?? 0n),
        isFulfillable: minimum !== undefined,
        frames: minimum === undefined ? [] : [new StreamMoneyFrame(STREAM_ID, 1)],
      })
      requestCounter.increment()
      return this.#read(amount, await send(request))
    })
  }

  #read(amount: bigint, reply: StreamReply): bigint | undefined | PaymentFailure {
    const arrived = reply.destinationAmount?.value
    if (!reply.isReject()) return arrived ?? 0n
    const { code, data } = reply.ilpReject
    if (reply.frames?.some(({ type }) => type === FrameType.ConnectionClose || type === FrameType.StreamClose)) {
      return new PaymentFailure(CLOSED)
    }
    if (code === 'F08') return this.#shrink(amount, data)
    // Some connectors refuse a packet that converts to nothing.
    if (code === 'R01') return 0n
    return arrived === undefined || code.startsWith('T') ? failureFor(reply.ilpReject) : arrived
  }

  #shrink(amount: bigint, data: Buffer): PaymentFailure | undefined {
    const [received, maximum] = data.length >= 16 ? [data.readBigUInt64BE(0), data.readBigUInt64BE(8)] : [0n, 0n]
    this.packetLimit = received > maximum ? (amount * maximum) / received : amount / 2n
    if (this.packetLimit > 0n && ++this.#shrinks <= MAX_SHRINKS) return undefined
    return new PaymentFailure('the path refuses even the smallest packet as too large.')
  }
}

/** Keeps the Rejects that can explain a failure, since `@interledger/pay` tells only that there was one. */
class Witness {
  ofFirstPacket: Reject | undefined
  firstFinal: Reject | undefined
  latest: Reject | undefined
  #count = 0

  constructor(private readonly send: SendPacket) {}

  async sendData(packet: Buffer): Promise<Buffer> {
    const isFirst = this.#count++ === 0
    const bytes = await this.send(packet)
    const reply = parseReply(bytes)
    if (reply.kind !== 'reject') return bytes
    if (isFirst) this.ofFirstPacket = reply
    if (!SURVIVED_CODE.test(reply.code)) this.firstFinal ??= reply
    this.latest = reply
    return bytes
  }
}

/** Repeats a step, ever more slowly, while its failure is temporary. */
async function persevere<Result>(
  { patienceMs, signal }: ConnectionOptions,
  step: () => Promise<Result | PaymentFailure>,
): Promise<Result> {
  const giveUpAtMs = Date.now() + patienceMs
  for (let failures = 1; ; failures++) {
    signal.throwIfAborted()
    const result = await step()
    if (!(result instanceof PaymentFailure)) return result
    signal.throwIfAborted()
    const delayMs = backoffMs(failures, 50, 2000)
    if (!result.isTemporary || Date.now() + delayMs > giveUpAtMs) throw result
    await pause(delayMs, signal)
  }
}
