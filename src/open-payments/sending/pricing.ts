import { waitAtMost } from '../../kit/waiting.js'
import type { Asset } from '../../kit/account.js'
import { greatest, MAX_AMOUNT } from '../../kit/amount.js'
import { Quota } from '../../kit/quota.js'
import { Rate } from '../../kit/rate.js'
import { PaymentFailure } from '../../wallets/payment.js'
import type { Payments } from '../../wallets/payments.js'
import type { Connection } from '../../wallets/stream/connection.js'
import { rateOf, type Survey, surveyDelivering, surveySending } from '../../wallets/stream/survey.js'
import { type Amount, amountOf, ApiError, badRequest, tooBusy, valueIn } from '../api.js'
import { Fee, type FeeOptions } from './fees.js'
import { payeeOf, type Receiver, type Receivers } from './receivers.js'

/** The official SDK waits five seconds, and never repeats a POST. */
const TIME_LIMIT_MS = 4000
const PATIENCE_MS = 1500
const MAX_AT_ONCE = 2048
/** So that one slow server cannot take every place. */
const MAX_FOR_ONE_SERVER = 512

/** What a payment takes and gives, and how it is to be sent. */
export interface Price {
  /** The most that leaves the wallet, the fee included. */
  readonly debit: bigint
  readonly fee: bigint
  /** The least that arrives. */
  readonly receive: bigint
  readonly receiveAsset: Asset
  readonly isFixedDelivery: boolean
  /** The largest packet, and what arrived of it. */
  readonly packet: bigint
  readonly packetArrives: bigint
  readonly isPacketLimited: boolean
  readonly slippage: number
}

export const PRICE_AMOUNTS = ['debit', 'fee', 'receive', 'packet', 'packetArrives'] as const

export interface Wish {
  readonly receiver: string
  readonly debitAmount?: Amount | undefined
  readonly receiveAmount?: Amount | undefined
}

export interface PricingOptions {
  readonly fees: Readonly<Record<string, FeeOptions>>
  readonly slippage: number
}

interface Path {
  readonly wallet: Asset
  readonly receiver: Receiver
  readonly connection: Connection
  readonly fee: Fee
  readonly slippage: number
}

/** Prices a payment by probing its real path, so that the price is one that can be kept. */
export class Pricing {
  /** Counted apart, so that anonymous clients cannot keep an owner from paying. */
  readonly #forKnown = new Quota(MAX_AT_ONCE, MAX_FOR_ONE_SERVER)
  readonly #forAnonymous = new Quota(MAX_AT_ONCE, MAX_FOR_ONE_SERVER)

  constructor(
    private readonly options: PricingOptions,
    private readonly receivers: Receivers,
    private readonly payments: Payments,
  ) {}

  /** Throws `ApiError`. Also gives the time at which the receiver expires. */
  async price(wallet: Asset, wish: Wish, isForKnownClient: boolean): Promise<{ price: Price; untilMs: number }> {
    const release = (isForKnownClient ? this.#forKnown : this.#forAnonymous).take(new URL(wish.receiver).origin)
    if (release === undefined) throw tooBusy()
    return this.payments.run(async (controller) => {
      const pricing = this.#probe(wallet, wish, controller.signal).finally(release)
      try {
        if (await waitAtMost(TIME_LIMIT_MS, pricing)) return await pricing
        controller.abort(new PaymentFailure('the receiver did not answer in time.'))
        throw controller.signal.reason
      } catch (error) {
        throw error instanceof PaymentFailure ? new ApiError(400, 'invalid_receiver', error.message) : error
      }
    })
  }

  async #probe(wallet: Asset, wish: Wish, signal: AbortSignal): Promise<{ price: Price; untilMs: number }> {
    const debit = wish.debitAmount && valueIn(wallet, wish.debitAmount, 'debitAmount')
    const receiver = await this.receivers.read(wish.receiver)
    const { fees, slippage } = this.options
    const path = {
      wallet,
      receiver,
      connection: await this.payments.connect(wallet, payeeOf(receiver), signal, PATIENCE_MS),
      fee: new Fee(Object.hasOwn(fees, wallet.assetCode) ? fees[wallet.assetCode] : undefined),
      // Within one currency there is no rate that could move.
      slippage: wallet.assetCode === receiver.asset.assetCode ? 0 : slippage,
    }
    const price =
      debit === undefined ? await this.#priceDelivery(path, wish.receiveAmount) : await this.#priceDebit(path, debit)
    if (price.debit > MAX_AMOUNT || price.receive > MAX_AMOUNT)
      throw badRequest('the amount is too large for this exchange rate.')
    return { price, untilMs: receiver.expiresAtMs }
  }

  async #priceDelivery(path: Path, asked: Amount | undefined): Promise<Price> {
    const { asset, due } = path.receiver
    const receive = asked === undefined ? due : valueIn(asset, asked, 'receiveAmount')
    if (receive === undefined)
      throw badRequest('the incoming payment has no amount, so give a debitAmount or a receiveAmount.')
    if (receive > (due ?? receive)) throw tooMuch(path.receiver)

    const survey = await this.#surveyDelivering(path, receive)
    const cost = Rate.afterSpread(path.slippage).smallestSourceFor(survey.sent)
    const fee = path.fee.on(cost)
    return { ...howToSend(path, survey), debit: cost + fee, fee, receive, isFixedDelivery: true }
  }

  async #priceDebit(path: Path, debit: bigint): Promise<Price> {
    const fee = path.fee.on(debit)
    const survey = debit > fee ? await surveySending(path.connection, debit - fee) : undefined
    if (survey === undefined || survey.sample.arrived === 0n) {
      const minSendAmount = amountOf(path.fee.smallestDebitFor(await this.#smallestPacket(path)), path.wallet)
      throw badRequest(`debitAmount: nothing of it would arrive. The minimum is ${minSendAmount.value}.`, {
        minSendAmount,
      })
    }

    const receive = greatest(Rate.afterSpread(path.slippage).convert(survey.delivered), 1n)
    const { due = survey.delivered } = path.receiver
    if (due >= survey.delivered) return { ...howToSend(path, survey), debit, fee, receive, isFixedDelivery: false }
    // Such as a debit that was quoted for this very receiver, with room for slippage and rounding.
    if (receive > due + rateOf(survey.sample).convert(1n) + 1n) throw tooMuch(path.receiver)
    return { ...howToSend(path, survey), debit, fee, receive: due, isFixedDelivery: true }
  }

  #surveyDelivering({ wallet, receiver: { asset }, connection }: Path, target: bigint): Promise<Survey> {
    // Without a price the guess is low, since a probe that is too large could be refused for want of liquidity.
    const known = this.payments.referenceRate(wallet, asset)
    const rate =
      known !== undefined && known.numerator > 0n
        ? known
        : Rate.of(1000).shiftedBy(asset.assetScale - wallet.assetScale)
    return surveyDelivering(connection, target, rate.smallestSourceFor(target))
  }

  /** Of which anything arrives. On a slow path the search is cut short, and gives a little more. */
  async #smallestPacket(path: Path): Promise<bigint> {
    const stopAtMs = Date.now() + PATIENCE_MS
    let [tooSmall, enough] = [0n, (await this.#surveyDelivering(path, 1n)).sent]
    while (enough - tooSmall > 1n && Date.now() < stopAtMs) {
      const middle = (tooSmall + enough) / 2n
      if ((await path.connection.probe(middle)).arrived > 0n) enough = middle
      else tooSmall = middle
    }
    return enough
  }
}

const tooMuch = ({ due = 0n, asset }: Receiver): ApiError =>
  badRequest(`the incoming payment takes only ${due} more.`, { maxReceiveAmount: amountOf(due, asset) })

function howToSend(
  { receiver, slippage }: Path,
  { sample, sent }: Survey,
): Omit<Price, 'debit' | 'fee' | 'receive' | 'isFixedDelivery'> {
  return {
    receiveAsset: receiver.asset,
    packet: sample.sent,
    packetArrives: sample.arrived,
    isPacketLimited: sample.sent < sent,
    slippage,
  }
}
