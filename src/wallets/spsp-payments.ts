import type { Asset } from '../kit/account.js'
import { greatest } from '../kit/amount.js'
import { FetchError } from '../kit/fetch-error.js'
import type { GuardedClient } from '../kit/guarded-client.js'
import { Rate } from '../kit/rate.js'
import { querySpsp } from '../kit/spsp.js'
import { endPayment, type Payment, PaymentFailure } from './payment.js'
import type { Payments } from './payments.js'
import type { Connection } from './stream/connection.js'
import type { Terms } from './stream/sender.js'
import { rateOf, surveySending } from './stream/survey.js'
import { walletIn } from './wallet.js'

/** What a payment of several packets may fall short by on its last, in units of either asset. */
const ROUNDING_UNITS = 2n

/** Sends a fixed amount to an SPSP endpoint. */
export class SpspPayments {
  readonly #underWay = new Map<string, Promise<Payment>>()

  constructor(
    private readonly payments: Payments,
    private readonly client: GuardedClient,
  ) {}

  /** Gives the payment as it ends. */
  send(payment: Payment, url: URL, slippage: number): Promise<Payment> {
    const ending = this.payments.run(async ({ signal }) => {
      const error = await this.#deliver(payment, url, slippage, signal).catch((failure: unknown) =>
        this.payments.explain(failure),
      )
      return this.end(payment.id, error)
    })
    this.#underWay.set(payment.id, ending)
    return ending.finally(() => this.#underWay.delete(payment.id))
  }

  ending(paymentId: string): Promise<Payment> | undefined {
    return this.#underWay.get(paymentId)
  }

  /** A payment that has sent everything is complete whatever happened next, lest its owner make it again. */
  async end(paymentId: string, error: string | undefined): Promise<Payment> {
    const [payment, wallet] = await this.payments.insist((transaction) => {
      const { amount, sent } = this.payments.owned(transaction, paymentId)
      const ended = endPayment(transaction, paymentId, sent === amount ? undefined : error)
      return [ended, walletIn(transaction, ended.wallet)] as const
    })
    this.payments.noteEnd(payment, wallet)
    return payment
  }

  async #deliver({ id, amount }: Payment, url: URL, slippage: number, signal: AbortSignal): Promise<undefined> {
    signal.throwIfAborted()
    const payee = await querySpsp(this.client, url).catch((failure: unknown) => {
      signal.throwIfAborted()
      if (!(failure instanceof FetchError)) throw failure
      throw new PaymentFailure(`the receiver's SPSP endpoint is of no use: ${failure.message}.`)
    })
    const terms = (connection: Connection, wallet: Asset): Promise<Terms> =>
      this.#terms(connection, wallet, amount, slippage)
    await this.payments.send(id, payee, { terms, stopsInDoubt: false })
  }

  async #terms(connection: Connection, wallet: Asset, amount: bigint, slippage: number): Promise<Terms> {
    const { sample, delivered } = await surveySending(connection, amount)
    if (delivered === 0n) throw new PaymentFailure('the amount is too small: nothing of it would arrive.')

    const minRate = (this.payments.referenceRate(wallet, connection.asset) ?? rateOf(sample)).times(
      Rate.afterSpread(slippage),
    )
    const rounding = sample.sent < amount ? ROUNDING_UNITS + minRate.convert(ROUNDING_UNITS) : 0n
    const minDelivered = greatest(minRate.convert(amount) - rounding, 1n)
    if (delivered < minDelivered) {
      throw new PaymentFailure(
        `the exchange rate is below the minimum: ${delivered} would arrive, and the slippage allows no less than ${minDelivered}.`,
      )
    }
    return { isFixedDelivery: false, minDelivered, minRate, sample }
  }
}
