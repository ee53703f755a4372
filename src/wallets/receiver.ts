import { hash } from 'node:crypto'
import type { IncomingMoney, StreamServer } from '@interledger/stream-receiver'
import { serializeIlpReply } from 'ilp-packet'
import type { Accounts } from '../core/accounts.js'
import { schedule } from '../core/agenda.js'
import type { Asset } from '../kit/account.js'
import { least, MAX_AMOUNT } from '../kit/amount.js'
import { describeError } from '../kit/errors.js'
import { HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import type { Prepare } from '../kit/prepare.js'
import { PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import { parseReply, type Reply } from '../kit/reply.js'
import type { StreamDestination } from '../kit/spsp.js'
import type { Store } from '../kit/store.js'
import { storedSecret } from '../kit/stored-secret.js'
import { Turns } from '../kit/turns.js'
import type { Ledger } from '../ledger/ledger.js'
import { Table, type Transaction } from '../ledger/records.js'
import { hmac, readStreamHeader } from './stream/packet.js'
import { isSameAsset, poolId, putWithEntry, walletIn, WALLETS } from './wallet.js'

const DAY_MS = 86_400_000
/** After this an address and its secret stop working, so that the connection's total need not be kept. */
const CREDENTIAL_DAYS = 30

const FAILED = new Refusal('T00', 'the wallet could not take the packet.')
const NOTHING_ARRIVED = new Refusal('F04', 'less arrived than the sender asked for.')

/** A connection's total, which its receipts state, and its entry in the wallet's history. */
const CONNECTIONS = new Table<{ total: bigint; sequence: number }>('!wallet-stream:', ['total'])

/** Decides on money that is sent to a wallet for one purpose, such as an Open Payments incoming payment. */
export interface Collector {
  /** How much of a packet to take: zero refuses it. The sender is content with `minimum`. */
  share(transaction: Transaction, purpose: string, amount: bigint, minimum: bigint): bigint
  /** May read only what `share` has read, and the wallet. Throws if another instance has left no room for it. */
  credit(transaction: Transaction, purpose: string, amount: bigint): void
}

export interface ReceiptSetup {
  readonly nonce: Buffer
  readonly secret: Buffer
}

/** What an address says about itself, under encryption. */
interface Payee {
  readonly name: string
  readonly purpose: string | undefined
  readonly expiresAtMs: number
  readonly connectionId: string
  readonly hasReceipts: boolean
}

/** A packet with money that we could fulfil. */
interface Offer {
  readonly asset: Asset
  readonly prepare: Prepare
  readonly payee: Payee
  /** The least that its sender wants to arrive. */
  readonly minimum: bigint
  /** `total` is the connection's, this share included. */
  readonly replyFor: (share: bigint, total: bigint) => Reply
}

type StreamReply = Exclude<ReturnType<StreamServer['createReply']>, IncomingMoney>
type StreamPrepare = Parameters<StreamServer['createReply']>[0]

const asReply = (reply: StreamReply): Reply => parseReply(serializeIlpReply(reply))

/** Takes STREAM payments into wallets. An address that it hands out costs nothing until money arrives. */
export class Receiver {
  collector: Collector | undefined
  /** By purpose, or else by connection. Whatever else changes a purpose's record has to take a turn too. */
  readonly turns = new Turns()
  #loading: Promise<{ secret: Buffer; Server: typeof StreamServer }> | undefined
  readonly #servers = new Map<string, StreamServer>()

  constructor(
    private readonly parts: { readonly accounts: Accounts; readonly ledger: Ledger; readonly store: Store },
    private readonly log: Logger,
  ) {}

  async credentials(
    wallet: Asset & { readonly name: string },
    { purpose, receiptSetup }: { purpose?: string; receiptSetup?: ReceiptSetup | undefined },
  ): Promise<StreamDestination> {
    if (this.parts.accounts.ownAddress === '') throw new HttpError(503, 'the connector has no ILP address yet.')
    const { ilpAddress, sharedSecret } = (await this.#serverFor(wallet)).generateCredentials({
      paymentTag: [
        Math.floor(Date.now() / DAY_MS),
        receiptSetup ? 'r' : '',
        wallet.name,
        ...(purpose === undefined ? [] : [purpose]),
      ].join(':'),
      asset: { code: wallet.assetCode, scale: wallet.assetScale },
      ...(receiptSetup && { receiptSetup }),
    })
    return { address: ilpAddress, sharedSecret }
  }

  /** Never rejects. */
  receive(asset: Asset, prepare: Prepare): Promise<Reply> {
    return this.#answer(asset, prepare).catch((error: unknown) => {
      this.log.error('a packet for a wallet failed. error=%s', describeError(error))
      return FAILED
    })
  }

  async #answer(asset: Asset, prepare: Prepare): Promise<Reply> {
    const [server, { secret }] = await Promise.all([this.#serverFor(asset), this.#load()])
    const { destination, executionCondition, data } = prepare
    const judge = (amount: bigint): ReturnType<StreamServer['createReply']> =>
      server.createReply({ destination, executionCondition, data, amount: amount.toString() } as StreamPrepare)
    const verdict = judge(prepare.amount)
    if ('code' in verdict) return asReply(verdict)

    const [segment = ''] = destination.slice(this.#addressOf(asset).length + 1).split('.', 1)
    const token = Buffer.from(segment, 'base64')
    const minimum = readStreamHeader(hmac(hmac(secret, 'ilp_stream_shared_secret'), token), data)?.amount
    if (minimum === undefined) throw new Error('the STREAM library derives its secrets in another way than expected.')
    // The library fulfils any packet that arrives empty, which would let a connector on the path keep all of it.
    if (!('accept' in verdict)) return minimum === 0n ? asReply(verdict) : NOTHING_ARRIVED

    const [day = '', receipts, name = '', purpose] = verdict.paymentTag?.split(':') ?? []
    const expiresAtMs = (Number(day) + 1 + CREDENTIAL_DAYS) * DAY_MS
    // By its token: a sender can vary the rest of the address, and must not get a new total for that.
    const payee = {
      name,
      purpose,
      expiresAtMs,
      hasReceipts: receipts === 'r',
      connectionId: hash('sha256', token, 'base64url'),
    }

    const replyFor = (share: bigint, total: bigint): Reply => {
      const money = share === prepare.amount ? verdict : judge(share)
      if (share === 0n || !('accept' in money)) return asReply(verdict.finalDecline())
      // A receipt has 64 bits, which a connection's total may outgrow.
      money.setTotalReceived(least(total, MAX_AMOUNT).toString())
      return asReply(money.accept())
    }

    return new Promise((answer, fail) => {
      const offer = { asset, prepare, payee, minimum, replyFor }
      this.turns.take(purpose ?? payee.connectionId, () => this.#take(offer, answer)).catch(fail)
    })
  }

  /** Answers, and resolves only once the money is booked, so that the next packet is judged on the new totals. */
  async #take(offer: Offer, answer: (reply: Reply) => void): Promise<void> {
    const { ledger } = this.parts
    const { prepare, payee, replyFor } = offer
    const desk = ledger.records.openDesk()
    try {
      const { share, earlier } = await desk.rehearse((transaction) => ({
        share: this.#share(transaction, offer),
        earlier: transaction.get(CONNECTIONS, payee.connectionId)?.total ?? 0n,
      }))
      const reply = replyFor(share, earlier + share)

      await new Promise<void>((endTurn) => {
        const credit = (): void => {
          endTurn()
          desk.apply((transaction) => this.#credit(transaction, payee, share, earlier))
        }
        const isCollected = reply.kind === 'fulfill' && ledger.collect(prepare, share, credit)
        answer(isCollected || reply.kind !== 'fulfill' ? reply : PACKET_EXPIRED)
        if (!isCollected) endTurn()
      })
    } finally {
      desk.close()
    }
  }

  #share(transaction: Transaction, { asset, prepare: { amount }, payee, minimum }: Offer): bigint {
    const wallet = transaction.get(WALLETS, payee.name)
    // A sender can move a token under another pool's address, and pay in the cheaper asset.
    if (wallet === undefined || !isSameAsset(wallet, asset) || !(Date.now() < payee.expiresAtMs)) return 0n
    if (payee.purpose === undefined) return amount
    return this.collector?.share(transaction, payee.purpose, amount, minimum) ?? 0n
  }

  #credit(transaction: Transaction, payee: Payee, amount: bigint, earlier: bigint): void {
    const { name, purpose, expiresAtMs, connectionId, hasReceipts } = payee
    const wallet = walletIn(transaction, name)
    const connection = transaction.get(CONNECTIONS, connectionId)
    const total = (connection?.total ?? 0n) + amount
    if (hasReceipts && total !== earlier + amount)
      throw new Error('another instance has moved the total that the receipt states.')
    wallet.balance += amount
    const entry = { type: 'received', amount: total, incomingPayment: purpose } as const
    const sequence = putWithEntry(transaction, wallet, entry, connection?.sequence)
    transaction.put(CONNECTIONS, connectionId, { total, sequence })
    // A day late, in case the clock is set back.
    if (connection === undefined) schedule(transaction, expiresAtMs + DAY_MS, CONNECTIONS, connectionId)
    if (purpose !== undefined) this.collector?.credit(transaction, purpose, amount)
  }

  #addressOf(asset: Asset): string {
    return this.parts.accounts.getChildAddress(poolId(asset))
  }

  async #serverFor(asset: Asset): Promise<StreamServer> {
    const { secret, Server } = await this.#load()
    const serverAddress = this.#addressOf(asset)
    const server = this.#servers.get(serverAddress) ?? new Server({ serverSecret: secret, serverAddress })
    this.#servers.set(serverAddress, server)
    return server
  }

  #load(): Promise<{ secret: Buffer; Server: typeof StreamServer }> {
    return (this.#loading ??= Promise.all([
      storedSecret(this.parts.store, 'stream'),
      import('@interledger/stream-receiver'),
    ]).then(
      ([secret, library]) => ({ secret, Server: library.StreamServer }),
      (error: unknown) => {
        this.#loading = undefined
        throw error
      },
    ))
  }
}
