import { randomUUID } from 'node:crypto'
import type { Asset } from '../kit/account.js'
import { Table, type Transaction } from '../ledger/records.js'
import { debit, poolId, putWithEntry, walletIn, WALLETS } from './wallet.js'

/** Why a payment cannot go on, in words for the wallet's owner. */
export class PaymentFailure extends Error {
  override readonly name = 'PaymentFailure'

  constructor(
    message: string,
    /** Whether the same payment may get through later. */
    readonly isTemporary = false,
  ) {
    super(message)
  }
}

/** Another instance has taken the payment over, having found this one gone. */
export class Disowned extends PaymentFailure {
  constructor() {
    super('another instance has taken the payment over.')
  }
}

/** Money on its way out of a wallet. All amounts but `delivered` are in the wallet's asset. */
export interface Payment {
  readonly id: string
  readonly wallet: string
  readonly receiver: string
  readonly createdAt: string
  /** The most that its packets may carry. */
  readonly amount: bigint
  /** Reserved on top of `amount`. Once the payment has ended, what was charged. */
  fee: bigint
  state: 'sending' | 'completed' | 'failed'
  error?: string | undefined
  sent: bigint
  delivered: bigint
  deliveredAsset?: Asset | undefined
  /** Carried by packets that may have arrived although no Fulfill has, and when the last of them expires. */
  unconfirmed: bigint
  unconfirmedUntilMs: number
}

export const PAYMENTS = new Table<Payment>('!payment:', ['amount', 'fee', 'sent', 'delivered', 'unconfirmed'])

/** Who sends a payment, and so has to take it up after a restart. */
export type Sender = 'spsp' | 'open-payments'

export interface Claim {
  readonly sender: Sender
  /** The one instance that may send it. */
  readonly owner: string
}

export const OPEN_PAYMENTS = new Table<Claim>('!payment-open:')

export function paymentIn(transaction: Transaction, id: string): Payment {
  const payment = transaction.get(PAYMENTS, id)
  if (payment === undefined) throw new Error(`the payment ${id} is not in the store.`)
  return payment
}

/** Reserves the amount and the fee, or throws `InsufficientFunds`. */
export function beginPayment(
  transaction: Transaction,
  claim: Claim,
  terms: Pick<Payment, 'wallet' | 'receiver' | 'amount' | 'fee'>,
): Payment {
  const wallet = walletIn(transaction, terms.wallet)
  debit(wallet, terms.amount + terms.fee)
  wallet.reserved += terms.amount + terms.fee
  const payment: Payment = {
    id: randomUUID(),
    ...terms,
    createdAt: new Date().toISOString(),
    state: 'sending',
    sent: 0n,
    delivered: 0n,
    unconfirmed: 0n,
    unconfirmedUntilMs: 0,
  }
  transaction.put(WALLETS, wallet.name, wallet)
  transaction.put(PAYMENTS, payment.id, payment)
  transaction.put(OPEN_PAYMENTS, payment.id, claim)
  return payment
}

/** Takes what has arrived out of the reservation. The caller sees to the pool's side. */
export function recordSent(transaction: Transaction, payment: Payment, sent: bigint, delivered: bigint): void {
  const wallet = walletIn(transaction, payment.wallet)
  wallet.reserved -= sent
  payment.sent += sent
  payment.delivered += delivered
  transaction.put(WALLETS, wallet.name, wallet)
  transaction.put(PAYMENTS, payment.id, payment)
}

/** Charges the fee, for a failed payment in proportion to what it sent, and returns the rest to the wallet. */
export function endPayment(transaction: Transaction, id: string, error: string | undefined): Payment {
  const payment = paymentIn(transaction, id)
  if (payment.state !== 'sending') return payment
  const wallet = walletIn(transaction, payment.wallet)
  const { amount, sent, delivered, deliveredAsset, receiver } = payment
  const stillReserved = amount - sent + payment.fee
  const fee = error === undefined ? payment.fee : (payment.fee * sent) / amount

  Object.assign(payment, { fee, error, state: error === undefined ? 'completed' : 'failed' })
  wallet.reserved -= stillReserved
  wallet.balance += stillReserved - fee
  if (fee > 0n) transaction.post({ accountId: poolId(wallet), against: 'exchange', amount: fee })
  const details = { paymentId: id, receiver, state: payment.state, fee, delivered, deliveredAsset, error }
  putWithEntry(transaction, wallet, { type: 'sent', amount: -(sent + fee), ...details })
  transaction.put(PAYMENTS, id, payment)
  transaction.delete(OPEN_PAYMENTS, id)
  return payment
}
