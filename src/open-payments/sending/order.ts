import type { Asset } from '../../kit/account.js'
import { Table } from '../../ledger/records.js'
import type { Payment } from '../../wallets/payment.js'
import { amountOf, isoTime } from '../api.js'
import type { Resource } from '../auth/access.js'
import type { Urls } from '../urls.js'
import { type Price, PRICE_AMOUNTS } from './pricing.js'

/** What a client has ordered. Its progress is the wallet's `Payment` with the same id. */
export interface Order extends Resource, Asset, Price {
  readonly receiver: string
  readonly quoteId?: string | undefined
  readonly metadata?: object | undefined
  readonly grantId: string
  /** The period of the grant that it counts in. */
  readonly period: number
  /** What the receiver had from others when we last knew all that it had from us. */
  readonly receivedFromOthers: bigint
}

export const ORDERS = new Table<Order>('!outgoing-payment:', [...PRICE_AMOUNTS, 'receivedFromOthers'])

/** All that has left the wallet. */
export const charged = ({ state, sent, fee }: Payment): bigint => (state === 'sending' ? sent : sent + fee)

/** The outgoing payment of the resource server. */
export function presentOrder(urls: Urls, order: Order, payment: Payment): { id: string } & Record<string, unknown> {
  return {
    id: urls.of('outgoing-payments', order.id),
    walletAddress: urls.ofWallet(order.wallet),
    quoteId: order.quoteId === undefined ? undefined : urls.of('quotes', order.quoteId),
    // By the specification, a payment that has sent all of its amount has not failed.
    failed: payment.state === 'failed' && charged(payment) < order.debit,
    receiver: order.receiver,
    debitAmount: amountOf(order.debit, order),
    receiveAmount: amountOf(order.receive, order.receiveAsset),
    sentAmount: amountOf(charged(payment), order),
    metadata: order.metadata,
    createdAt: isoTime(order.createdAtMs),
  }
}
