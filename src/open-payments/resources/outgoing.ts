import { z } from 'zod'
import { Answer } from '../../kit/http.js'
import { Rate } from '../../kit/rate.js'
import type { Transaction } from '../../ledger/records.js'
import { beginPayment, PAYMENTS } from '../../wallets/payment.js'
import { assetOf, InsufficientFunds, type Wallet } from '../../wallets/wallet.js'
import type { Wallets } from '../../wallets/wallets.js'
import {
  amountField,
  amountOf,
  ApiError,
  badRequest,
  type Call,
  forbidden,
  metadataField,
  notFound,
  parseBody,
  receiverField,
  type Route,
  urlField,
} from '../api.js'
import { checkAllowed, checkReaches } from '../auth/access.js'
import { identityOf } from '../auth/clients.js'
import { type Grant, type Grants, hasKnownClient } from '../auth/grants.js'
import { checkOccasion, limitsOf, spend, spentNow } from '../auth/limits.js'
import type { Tokens } from '../auth/tokens.js'
import type { Dispatcher } from '../sending/dispatcher.js'
import { type Order, ORDERS, presentOrder } from '../sending/order.js'
import type { Price, Pricing } from '../sending/pricing.js'
import type { Urls } from '../urls.js'
import type { Events } from '../webhooks/events.js'
import { Listing } from './listing.js'
import type { Quotes } from './quotes.js'

/** Where a grant limits only what arrives, a receiver that controls the last hop could otherwise name any price. */
const WORST_RATE = Rate.of(0.75)
const ROUNDING_UNITS = 4n

const CREATION = z.strictObject({
  walletAddress: urlField,
  quoteId: urlField.optional(),
  incomingPayment: receiverField.optional(),
  debitAmount: amountField.optional(),
  metadata: metadataField,
})

type Deal = Price & Pick<Order, 'receiver' | 'quoteId'>

export interface OutgoingParts {
  readonly dispatcher: Dispatcher
  readonly events: Events
  readonly grants: Grants
  readonly pricing: Pricing
  readonly quotes: Quotes
  readonly tokens: Tokens
  readonly urls: Urls
  readonly wallets: Wallets
}

export class OutgoingPayments {
  readonly #listing: Listing<Order>

  readonly routes: Route[] = [
    { method: 'POST', path: '/outgoing-payments', handle: (call) => this.#create(call) },
    {
      method: 'GET',
      path: '/outgoing-payments',
      handle: async (call) =>
        this.#listing.page(call, await this.parts.tokens.authenticate(call), (order) => this.#present(order)),
    },
    { method: 'GET', path: '/outgoing-payments/:id', handle: (call) => this.#read(call) },
    { method: 'GET', path: '/outgoing-payment-grant', handle: (call) => this.#readSpent(call) },
  ]

  constructor(private readonly parts: OutgoingParts) {
    this.#listing = new Listing('outgoing-payment', ORDERS, parts.wallets.records, parts.urls)
  }

  async #create(call: Call): Promise<Answer> {
    const { dispatcher, tokens, urls, wallets } = this.parts
    const grant = await tokens.authenticate(call)
    const request = parseBody(CREATION, call)
    const wallet = await urls.wallet(request.walletAddress, 'walletAddress')
    checkAllowed(grant, 'outgoing-payment', 'create', wallet.name)
    const strike = await this.#negotiate(grant, wallet, request)

    const { order, presented } = await wallets.records
      .transact((transaction) =>
        this.#place(transaction, tokens.reread(transaction, grant), wallet, strike(transaction), request.metadata),
      )
      .catch((error: unknown) => {
        // Without the figures, since the grant does not cover the balance.
        throw error instanceof InsufficientFunds
          ? new ApiError(403, 'insufficient_funds', 'the wallet has insufficient funds.')
          : error
      })
    dispatcher.dispatch(order)
    return new Answer(201, presented)
  }

  /** Gives the step that fixes the deal, which for a quote has to be in the write that makes the payment. */
  async #negotiate(
    grant: Grant,
    wallet: Wallet,
    request: z.output<typeof CREATION>,
  ): Promise<(transaction: Transaction) => Deal> {
    const { quoteId, incomingPayment: receiver, debitAmount } = request
    if (quoteId !== undefined && receiver === undefined && debitAmount === undefined) {
      return (transaction) => {
        const quote = this.parts.quotes.use(transaction, quoteId, wallet.name)
        return { ...priceIn(quote), receiver: quote.receiver, quoteId: quote.id }
      }
    }
    if (quoteId !== undefined || receiver === undefined)
      throw badRequest('give a quoteId, or an incomingPayment with or without a debitAmount.')
    checkOccasion(grant, receiver)
    const { price } = await this.parts.pricing.price(wallet, { receiver, debitAmount }, hasKnownClient(grant))
    return () => ({ ...price, receiver })
  }

  #place(
    transaction: Transaction,
    grant: Grant,
    wallet: Wallet,
    deal: Deal,
    metadata: object | undefined,
  ): { order: Order; presented: object } {
    const { events, grants, urls } = this.parts
    const { receiver, debit, fee, receive, receiveAsset } = deal
    const spent = spend(grant, receiver, { debit: amountOf(debit, wallet), receive: amountOf(receive, receiveAsset) })
    const { debitAmount: debitLimit, receiveAmount: receiveLimit } = limitsOf(grant)
    if (receiveLimit !== undefined && debitLimit === undefined) this.#checkCost(wallet, deal)
    grants.replace(transaction, grant, { ...grant, spent })

    const payment = beginPayment(transaction, this.parts.wallets.payments.claimFor('open-payments'), {
      wallet: wallet.name,
      receiver,
      amount: debit - fee,
      fee,
    })
    const order: Order = {
      id: payment.id,
      wallet: wallet.name,
      client: identityOf(grant.client),
      createdAtMs: Date.now(),
      ...assetOf(wallet),
      ...deal,
      // A fixed debit may deliver more than it promised, which would go past the limit.
      isFixedDelivery: deal.isFixedDelivery || receiveLimit !== undefined,
      metadata,
      grantId: grant.id,
      period: spent.period,
      receivedFromOthers: 0n,
    }
    this.#listing.add(transaction, order)
    const presented = presentOrder(urls, order, payment)
    events.add(transaction, 'outgoing_payment.created', { ...presented, wallet: order.wallet, client: order.client })
    return {
      order,
      presented: { ...presented, grantSpentDebitAmount: spent.debit, grantSpentReceiveAmount: spent.receive },
    }
  }

  #checkCost(wallet: Wallet, { debit, fee, receive, receiveAsset, slippage }: Deal): void {
    const worst = this.parts.wallets.payments
      .referenceRate(wallet, receiveAsset)
      ?.times(WORST_RATE)
      .times(Rate.afterSpread(slippage))
    if (worst !== undefined && worst.convert(debit - fee - ROUNDING_UNITS) > receive) {
      throw forbidden(
        'the payment costs far more than it delivers, and the grant has no debitAmount that would allow for that.',
      )
    }
  }

  async #read(call: Call): Promise<Answer> {
    const grant = await this.parts.tokens.authenticate(call)
    const order = await this.parts.wallets.records.read(ORDERS, call.id)
    if (order === undefined) throw notFound('outgoing payment')
    checkReaches(grant, 'outgoing-payment', 'read', order)
    return new Answer(200, await this.#present(order))
  }

  async #readSpent(call: Call): Promise<Answer> {
    const grant = await this.parts.tokens.authenticate(call)
    checkAllowed(grant, 'outgoing-payment', 'create', grant.owner ?? '')
    const spent = spentNow(grant)
    return new Answer(200, { spentDebitAmount: spent?.debit ?? null, spentReceiveAmount: spent?.receive ?? null })
  }

  async #present(order: Order): Promise<object> {
    const payment = await this.parts.wallets.records.read(PAYMENTS, order.id)
    if (payment === undefined) throw new Error(`the payment ${order.id} is not in the store.`)
    return presentOrder(this.parts.urls, order, payment)
  }
}

function priceIn({
  debit,
  fee,
  receive,
  receiveAsset,
  isFixedDelivery,
  packet,
  packetArrives,
  isPacketLimited,
  slippage,
}: Price): Price {
  return { debit, fee, receive, receiveAsset, isFixedDelivery, packet, packetArrives, isPacketLimited, slippage }
}
