import { randomBytes } from 'node:crypto'
import { StreamServer } from '@interledger/stream-receiver'
import { deserializeIlpPrepare, isIlpReply, serializeIlpReply } from 'ilp-packet'
import type { IldcpResponse } from 'ilp-protocol-ildcp'
import { LRUCache } from 'lru-cache'
import { Prepare } from '../kit/prepare.js'
import { amountTooLarge, PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import { Reject } from '../kit/reply.js'
import type { Balances } from './balances.js'

/** A sender never raises its packet size after F08, so we ask for no less than this part of a bucket. */
const SMALLEST_SHARE = 16n
const NO_ROOM = new Refusal('T04', 'the bucket has no room for this.')

export interface ReceiptSetup {
  readonly nonce: Buffer
  readonly secret: Buffer
}

export interface SpspResponse {
  readonly destination_account: string
  readonly shared_secret: string
  readonly receipts_enabled?: true
}

/** Takes STREAM packets into buckets. The address names the bucket, so a query leaves nothing behind. */
export class Receiver {
  readonly #server: StreamServer
  /** By connection, for receipts. One that is forgotten starts again from zero, and so can only understate. */
  readonly #totals: LRUCache<string, bigint>

  constructor(
    private readonly account: IldcpResponse,
    private readonly balances: Balances,
  ) {
    this.#server = new StreamServer({ serverSecret: randomBytes(32), serverAddress: account.clientAddress })
    this.#totals = new LRUCache({ maxSize: balances.maxCount, sizeCalculation: () => 1 })
  }

  detailsFor(key: string, receiptSetup: ReceiptSetup | undefined): SpspResponse {
    const { ilpAddress, sharedSecret } = this.#server.generateCredentials({
      paymentTag: key,
      asset: { code: this.account.assetCode, scale: this.account.assetScale },
      ...(receiptSetup && { receiptSetup }),
    })
    return {
      destination_account: ilpAddress,
      shared_secret: sharedSecret.toString('base64'),
      ...(receiptSetup && { receipts_enabled: true }),
    }
  }

  receive(packet: Buffer): Buffer {
    const prepare = Prepare.parse(packet)
    const reply = prepare instanceof Refusal ? prepare : this.#take(prepare)
    return reply instanceof Refusal ? Reject.from(reply, this.account.clientAddress).bytes : reply
  }

  #take({ bytes, amount, expiresAtMs }: Prepare): Buffer | Refusal {
    if (expiresAtMs <= Date.now()) return PACKET_EXPIRED
    const money = this.#server.createReply(deserializeIlpPrepare(bytes))
    if (isIlpReply(money)) return serializeIlpReply(money)

    const { paymentTag: key = '', connectionId } = money
    if (!this.balances.fund(key, amount)) return this.#refuse(key, amount)
    const total = (this.#totals.get(connectionId) ?? 0n) + amount
    this.#totals.set(connectionId, total)
    money.setTotalReceived(total.toString())
    return serializeIlpReply(money.accept())
  }

  #refuse(key: string, amount: bigint): Refusal {
    const room = this.balances.roomIn(key)
    const share = this.balances.capacity / SMALLEST_SHARE
    const limit = room > share ? room : share
    return room > 0n && amount > limit ? amountTooLarge(amount, limit) : NO_ROOM
  }
}
