import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import type { Asset } from '../../kit/account.js'
import { Answer } from '../../kit/http.js'
import { type Records, Table, type Transaction } from '../../ledger/records.js'
import { assetOf } from '../../wallets/wallet.js'
import {
  amountField,
  amountOf,
  ApiError,
  badRequest,
  type Call,
  isoTime,
  notFound,
  parseBody,
  receiverField,
  type Route,
  urlField,
} from '../api.js'
import { checkAllowed, checkReaches, type Resource } from '../auth/access.js'
import { identityOf } from '../auth/clients.js'
import { hasKnownClient } from '../auth/grants.js'
import type { Throttle } from '../auth/throttle.js'
import type { Tokens } from '../auth/tokens.js'
import { type Price, PRICE_AMOUNTS, type Pricing } from '../sending/pricing.js'
import { placesFor, type Ticket, Unclaimed } from '../unclaimed.js'
import type { Urls } from '../urls.js'

/** After its expiry, so that a late client is told that it has expired. */
const UNUSED_KEPT_MS = 3_600_000

export interface Quote extends Resource, Asset, Price {
  readonly receiver: string
  readonly expiresAtMs: number
  readonly isUsed: boolean
  readonly isByKnownClient?: true | undefined
}

const QUOTES = new Table<Quote>('!quote:', PRICE_AMOUNTS)

const CREATION = z
  .strictObject({
    walletAddress: urlField,
    receiver: receiverField,
    method: z.literal('ilp', 'must be "ilp".'),
    debitAmount: amountField.optional(),
    receiveAmount: amountField.optional(),
  })
  .refine(
    ({ debitAmount, receiveAmount }) => !debitAmount || !receiveAmount,
    'give a debitAmount or a receiveAmount, not both.',
  )

const ticketOf = ({ id, createdAtMs, receiver, isByKnownClient }: Quote): Ticket => ({
  id,
  sinceMs: createdAtMs,
  places: placesFor(receiver),
  isByKnownClient: isByKnownClient === true,
})

export class Quotes {
  readonly unclaimed: Unclaimed

  readonly routes: Route[] = [
    { method: 'POST', path: '/quotes', handle: (call) => this.#create(call) },
    { method: 'GET', path: '/quotes/:id', handle: (call) => this.#read(call) },
  ]

  constructor(
    private readonly records: Records,
    private readonly tokens: Tokens,
    private readonly throttle: Throttle,
    private readonly pricing: Pricing,
    private readonly urls: Urls,
    private readonly options: { readonly quoteLifetime: number; readonly maxUnclaimed: number },
  ) {
    const limits = { maxCount: options.maxUnclaimed, maxAgeMs: options.quoteLifetime + UNUSED_KEPT_MS }
    this.unclaimed = new Unclaimed('quotes', limits, (id) =>
      records.transact((transaction) => {
        const quote = transaction.get(QUOTES, id)
        if (quote?.isUsed !== false) return
        transaction.delete(QUOTES, id)
        this.unclaimed.remove(transaction, ticketOf(quote))
      }),
    )
  }

  /** Takes the quote for a payment, which only one can. */
  use(transaction: Transaction, url: string, wallet: string): Quote {
    const quote = transaction.get(QUOTES, this.urls.idIn('quotes', url) ?? '')
    if (quote?.wallet !== wallet) throw badRequest('quoteId: is not a quote for this wallet.')
    if (quote.isUsed) throw new ApiError(409, 'invalid_request', 'quoteId: the quote has been used already.')
    if (Date.now() >= quote.expiresAtMs) throw badRequest('quoteId: the quote has expired.')
    transaction.put(QUOTES, quote.id, { ...quote, isUsed: true })
    this.unclaimed.remove(transaction, ticketOf(quote))
    return quote
  }

  async #create(call: Call): Promise<Answer> {
    const grant = await this.tokens.authenticate(call)
    const wish = parseBody(CREATION, call)
    const wallet = await this.urls.wallet(wish.walletAddress, 'walletAddress')
    checkAllowed(grant, 'quote', 'create', wallet.name)
    this.throttle.take(grant, placesFor(wish.receiver), 'quotes')

    const isByKnownClient = hasKnownClient(grant)
    const { price, untilMs } = await this.pricing.price(wallet, wish, isByKnownClient)
    const createdAtMs = Date.now()
    const quote: Quote = {
      id: randomUUID(),
      wallet: wallet.name,
      client: identityOf(grant.client),
      createdAtMs,
      ...assetOf(wallet),
      ...price,
      receiver: wish.receiver,
      expiresAtMs: Math.min(createdAtMs + this.options.quoteLifetime, untilMs),
      isUsed: false,
      isByKnownClient: isByKnownClient || undefined,
    }
    await this.records.transact((transaction) => {
      this.unclaimed.checkRoom(transaction, ticketOf(quote))
      transaction.put(QUOTES, quote.id, quote)
      this.unclaimed.add(transaction, ticketOf(quote))
    })
    return new Answer(201, this.#present(quote))
  }

  async #read(call: Call): Promise<Answer> {
    const grant = await this.tokens.authenticate(call)
    const quote = await this.records.read(QUOTES, call.id)
    if (quote === undefined) throw notFound('quote')
    checkReaches(grant, 'quote', 'read', quote)
    return new Answer(200, this.#present(quote))
  }

  #present(quote: Quote): object {
    return {
      id: this.urls.of('quotes', quote.id),
      walletAddress: this.urls.ofWallet(quote.wallet),
      receiver: quote.receiver,
      debitAmount: amountOf(quote.debit, quote),
      receiveAmount: amountOf(quote.receive, quote.receiveAsset),
      method: 'ilp',
      createdAt: isoTime(quote.createdAtMs),
      expiresAt: isoTime(quote.expiresAtMs),
    }
  }
}
