import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import { schedule, unschedule } from '../../core/agenda.js'
import type { Asset } from '../../kit/account.js'
import { MAX_AMOUNT } from '../../kit/amount.js'
import { Answer } from '../../kit/http.js'
import { Table, type Transaction } from '../../ledger/records.js'
import type { Collector } from '../../wallets/receiver.js'
import { assetOf } from '../../wallets/wallet.js'
import type { Wallets } from '../../wallets/wallets.js'
import {
  amountField,
  amountOf,
  ApiError,
  badRequest,
  type Call,
  isoTime,
  metadataField,
  notFound,
  parseBody,
  type Route,
  urlField,
  valueIn,
} from '../api.js'
import { checkAllowed, checkReaches, type Resource } from '../auth/access.js'
import { identityOf } from '../auth/clients.js'
import { hasKnownClient } from '../auth/grants.js'
import type { Throttle } from '../auth/throttle.js'
import type { Tokens } from '../auth/tokens.js'
import { placesFor, type Ticket, Unclaimed } from '../unclaimed.js'
import type { Urls } from '../urls.js'
import type { Events } from '../webhooks/events.js'
import { Listing } from './listing.js'

const UNPAID_LIFETIME_MS = 400 * 86_400_000
/**
 * A sender that counts in a coarser unit cannot hit the amount exactly. Up to this part of it may be rounding, and so
 * may half of a small last packet, whose minimum `@interledger/pay` sets one of its own units lower.
 */
const ROUNDING_PART = 100n

export interface IncomingPayment extends Resource, Asset {
  readonly amount?: bigint | undefined
  readonly expiresAtMs?: number | undefined
  readonly metadata?: object | undefined
  readonly isByKnownClient?: true | undefined
  received: bigint
  state: 'open' | 'completed' | 'expired'
}

const INCOMING = new Table<IncomingPayment>('!incoming-payment:', ['amount', 'received'])
/** Has no rows, and only names a kind of entry in the agenda. */
const EXPIRY = new Table<never>('!incoming-expiry:')

const CREATION = z.strictObject({
  walletAddress: urlField,
  incomingAmount: amountField.optional(),
  expiresAt: z.iso
    .datetime({ offset: true, error: 'must be a time such as 2030-01-31T12:00:00Z.' })
    .transform(Date.parse)
    .optional(),
  metadata: metadataField,
})

export const isOpen = ({ state, expiresAtMs = Infinity }: IncomingPayment): boolean =>
  state === 'open' && Date.now() < expiresAtMs

const ticketOf = ({ id, createdAtMs, metadata, isByKnownClient }: IncomingPayment): Ticket => ({
  id,
  sinceMs: createdAtMs,
  places: placesFor(metadata),
  isByKnownClient: isByKnownClient === true,
})

export class IncomingPayments implements Collector {
  readonly unclaimed: Unclaimed
  readonly #listing: Listing<IncomingPayment>

  readonly routes: Route[] = [
    { method: 'POST', path: '/incoming-payments', handle: (call) => this.#create(call) },
    {
      method: 'GET',
      path: '/incoming-payments',
      handle: async (call) =>
        this.#listing.page(call, await this.tokens.authenticate(call), (payment) => this.#present(payment)),
    },
    { method: 'GET', path: '/incoming-payments/:id', handle: (call) => this.#read(call) },
    { method: 'POST', path: '/incoming-payments/:id/complete', handle: (call) => this.#complete(call) },
  ]

  constructor(
    private readonly wallets: Wallets,
    private readonly tokens: Tokens,
    private readonly throttle: Throttle,
    private readonly events: Events,
    private readonly urls: Urls,
    maxCount: number,
  ) {
    this.#listing = new Listing('incoming-payment', INCOMING, wallets.records, urls)
    this.unclaimed = new Unclaimed('incoming', { maxCount, maxAgeMs: UNPAID_LIFETIME_MS }, (id) =>
      this.#change(id, (transaction, payment) => {
        if (payment?.received !== 0n) return
        if (payment.state === 'open') this.#close(transaction, payment, 'expired')
        this.#listing.delete(transaction, payment)
        this.unclaimed.remove(transaction, ticketOf(payment))
      }),
    )
    wallets.agenda.handle(EXPIRY, (id, done) =>
      this.#change(id, (transaction, payment) => {
        if (payment?.state === 'open') this.#close(transaction, payment, 'expired')
        done(transaction)
      }),
    )
  }

  find(id: string): Promise<IncomingPayment | undefined> {
    return this.wallets.records.read(INCOMING, id)
  }

  credentials(payment: IncomingPayment): ReturnType<Wallets['receiver']['credentials']> {
    return this.wallets.receiver.credentials({ ...assetOf(payment), name: payment.wallet }, { purpose: payment.id })
  }

  share(transaction: Transaction, id: string, offered: bigint, minimum: bigint): bigint {
    const payment = transaction.get(INCOMING, id)
    if (payment === undefined || !isOpen(payment)) return 0n
    this.unclaimed.prepare(transaction, payment.isByKnownClient === true)
    this.events.prepare(transaction)

    const { amount = MAX_AMOUNT, received } = payment
    const due = amount - received
    if (offered <= due) return offered
    // The surplus stays with the connector, as a spread would, but only if the sender meant to deliver no more.
    const isClose = (offered - due) * ROUNDING_PART <= (payment.amount ?? 0n) || offered <= 2n * minimum
    return minimum === due || (minimum < due && isClose) ? due : 0n
  }

  credit(transaction: Transaction, id: string, amount: bigint): void {
    const payment = transaction.get(INCOMING, id)
    if (payment?.state !== 'open' || payment.received + amount > (payment.amount ?? MAX_AMOUNT)) {
      throw new Error(`the incoming payment ${id} has changed while it was being paid.`)
    }
    if (payment.received === 0n) this.unclaimed.remove(transaction, ticketOf(payment))
    payment.received += amount
    if (payment.received === payment.amount) this.#close(transaction, payment, 'completed')
    else transaction.put(INCOMING, id, payment)
  }

  async #create(call: Call): Promise<Answer> {
    const grant = await this.tokens.authenticate(call)
    const { walletAddress, incomingAmount, expiresAt, metadata } = parseBody(CREATION, call)
    const wallet = await this.urls.wallet(walletAddress, 'walletAddress')
    checkAllowed(grant, 'incoming-payment', 'create', wallet.name)
    if (expiresAt !== undefined && !(expiresAt > Date.now())) throw badRequest('expiresAt: must be in the future.')

    const payment: IncomingPayment = {
      id: randomUUID(),
      wallet: wallet.name,
      client: identityOf(grant.client),
      createdAtMs: Date.now(),
      ...assetOf(wallet),
      amount: incomingAmount && valueIn(wallet, incomingAmount, 'incomingAmount'),
      expiresAtMs: expiresAt,
      metadata,
      isByKnownClient: hasKnownClient(grant) || undefined,
      received: 0n,
      state: 'open',
    }
    const ticket = ticketOf(payment)
    this.throttle.take(grant, ticket.places, 'incoming payments')
    const presented = await this.#presentWithMethods(payment)
    await this.wallets.records.transact((transaction) => {
      this.events.checkRoom(transaction, ticket.isByKnownClient)
      this.unclaimed.checkRoom(transaction, ticket)
      this.#listing.add(transaction, payment)
      this.unclaimed.add(transaction, ticket)
      if (expiresAt !== undefined) schedule(transaction, expiresAt, EXPIRY, payment.id)
      this.#report(transaction, payment, 'created')
    })
    return new Answer(201, presented)
  }

  async #read(call: Call): Promise<Answer> {
    const grant = call.headers.authorization === undefined ? undefined : await this.tokens.authenticate(call)
    const payment = await this.find(call.id)
    if (payment === undefined) throw notFound('incoming payment')
    if (grant === undefined)
      return new Answer(200, { receivedAmount: amountOf(payment.received, payment), authServer: this.urls.authServer })
    checkReaches(grant, 'incoming-payment', 'read', payment)
    return new Answer(200, await this.#presentWithMethods(payment))
  }

  async #complete(call: Call): Promise<Answer> {
    const grant = await this.tokens.authenticate(call)
    return this.#change(call.id, (transaction, payment) => {
      if (payment === undefined) throw notFound('incoming payment')
      checkReaches(grant, 'incoming-payment', 'complete', payment)
      if (isOpen(payment)) this.#close(transaction, payment, 'completed')
      if (payment.state !== 'completed') throw new ApiError(409, 'invalid_request', 'the incoming payment has expired.')
      return new Answer(200, this.#present(payment))
    })
  }

  /** In turn with the packets, so that none that has been taken is booked after the payment has closed. */
  #change<Result>(
    id: string,
    change: (transaction: Transaction, payment: IncomingPayment | undefined) => Result,
  ): Promise<Result> {
    const { receiver, records } = this.wallets
    return receiver.turns.take(id, () =>
      records.transact((transaction) => change(transaction, transaction.get(INCOMING, id))),
    )
  }

  #close(transaction: Transaction, payment: IncomingPayment, state: 'completed' | 'expired'): void {
    payment.state = state
    transaction.put(INCOMING, payment.id, payment)
    if (payment.expiresAtMs !== undefined) unschedule(transaction, payment.expiresAtMs, EXPIRY, payment.id)
    this.#report(transaction, payment, state)
  }

  #report(transaction: Transaction, payment: IncomingPayment, what: string): void {
    this.events.add(transaction, `incoming_payment.${what}`, {
      ...this.#present(payment),
      wallet: payment.wallet,
      client: payment.client,
    })
  }

  #present(payment: IncomingPayment): { id: string } & Record<string, unknown> {
    const { id, wallet, state, amount, received, expiresAtMs, metadata, createdAtMs } = payment
    return {
      id: this.urls.of('incoming-payments', id),
      walletAddress: this.urls.ofWallet(wallet),
      completed: state === 'completed',
      incomingAmount: amount === undefined ? undefined : amountOf(amount, payment),
      receivedAmount: amountOf(received, payment),
      expiresAt: expiresAtMs === undefined ? undefined : isoTime(expiresAtMs),
      metadata,
      createdAt: isoTime(createdAtMs),
    }
  }

  /** Each reader gets a secret of its own: whoever has a sender's secret could fulfil that sender's packets. */
  async #presentWithMethods(payment: IncomingPayment): Promise<object> {
    const stream = isOpen(payment) ? [await this.credentials(payment)] : []
    const methods = stream.map(({ address, sharedSecret }) => ({
      type: 'ilp',
      ilpAddress: address,
      sharedSecret: sharedSecret.toString('base64url'),
    }))
    return { ...this.#present(payment), methods }
  }
}
