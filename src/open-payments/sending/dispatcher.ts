import type { Alerts } from '../../core/alerts.js'
import { pause } from '../../kit/waiting.js'
import { backoffMs } from '../../kit/backoff.js'
import { describeError } from '../../kit/errors.js'
import type { Logger } from '../../kit/logger.js'
import { Rate } from '../../kit/rate.js'
import { Turns } from '../../kit/turns.js'
import type { Desk, Transaction } from '../../ledger/records.js'
import { endPayment, Disowned, type Payment, PaymentFailure, paymentIn, recordSent } from '../../wallets/payment.js'
import type { Connection } from '../../wallets/stream/connection.js'
import type { Terms } from '../../wallets/stream/sender.js'
import { rateOf } from '../../wallets/stream/survey.js'
import { isSameAsset, poolId } from '../../wallets/wallet.js'
import type { Wallets } from '../../wallets/wallets.js'
import { amountOf } from '../api.js'
import type { Grants } from '../auth/grants.js'
import { correct } from '../auth/limits.js'
import type { Urls } from '../urls.js'
import type { Events } from '../webhooks/events.js'
import { charged, type Order, ORDERS, presentOrder } from './order.js'
import { payeeOf, type Receiver, type Receivers } from './receivers.js'
import { reconcile } from './reconciling.js'

const ASK_AGAIN_MS = 500
/** How often a payment may lose track of a packet without getting any further. */
const MAX_FRUITLESS_DOUBTS = 2

export interface DispatcherParts {
  readonly alerts: Alerts
  readonly events: Events
  readonly grants: Grants
  readonly receivers: Receivers
  readonly urls: Urls
  readonly wallets: Wallets
}

interface Standing {
  readonly order: Order
  readonly payment: Payment
}

const hasDelivered = ({ order, payment }: Standing): boolean => payment.delivered >= order.receive
const isDone = (standing: Standing): boolean =>
  hasDelivered(standing) && (standing.order.isFixedDelivery || standing.payment.sent === standing.payment.amount)

/** Looks at the path again first: a probe that is lost leaves no doubt, and the rate may have moved since the quote. */
async function termsOf({ order, payment }: Standing, { due }: Receiver, connection: Connection): Promise<Terms> {
  // The very packets that were priced, so that they round in the same way.
  if (order.isPacketLimited) connection.packetLimit = order.packet
  const sample = await connection.probe(order.packet).catch((error: unknown) => {
    // The path was there for the quote, so it may be back soon, as after a restart once the routes are learnt.
    throw error instanceof PaymentFailure ? new PaymentFailure(error.message, true) : error
  })
  const wouldOverpay = due !== undefined && rateOf(sample).convert(payment.amount - payment.sent) > due
  return {
    isFixedDelivery: order.isFixedDelivery || wouldOverpay,
    minDelivered: order.receive,
    minRate: Rate.between(order.packet, order.packetArrives).times(Rate.afterSpread(order.slippage)),
    sample,
  }
}

/** Takes each outgoing payment to its end, through temporary failures, lost replies and restarts. */
export class Dispatcher {
  readonly #interrupted: Standing[] = []
  #hasResumed = false
  /** By incoming payment. Its total cannot tell apart two of our payments that have both lost a reply. */
  readonly #turns = new Turns()

  constructor(
    private readonly parts: DispatcherParts,
    private readonly retryForMs: number,
    private readonly log: Logger,
  ) {}

  /** They wait for `resume`, if that has not been called yet. */
  async takeUp(ids: readonly string[]): Promise<void> {
    const { payments, records } = this.parts.wallets
    const desk = records.openDesk()
    try {
      for (const id of ids) {
        const read = (transaction: Transaction): Standing => this.#standingOf(transaction, id)
        // Nobody else will take it up while we are alive.
        this.#interrupted.push(await desk.rehearse(read).catch(() => payments.insist(read)))
      }
    } finally {
      desk.close()
    }
    if (this.#hasResumed) this.resume()
  }

  resume(): void {
    this.#hasResumed = true
    // A payment in doubt has to read its receiver's total before another adds to it.
    const rank = ({ payment }: Standing): number => (payment.unconfirmed > 0n ? 0 : 1)
    for (const { order } of this.#interrupted.splice(0).sort((a, b) => rank(a) - rank(b))) this.dispatch(order)
  }

  dispatch({ id, receiver }: Order): void {
    const { payments, records } = this.parts.wallets
    const [desk, sinceMs] = [records.openDesk(), Date.now()]
    payments
      .run(({ signal }) => this.#turns.take(new URL(receiver).href, () => this.#pursue(desk, id, sinceMs, signal)))
      .catch((error: unknown) => {
        if (error instanceof Disowned) return
        this.log.error('a payment stays open until the next start. id=%s error=%s', id, describeError(error))
      })
      .finally(() => desk.close())
  }

  /** A payment that shutdown interrupts stays open. */
  async #pursue(desk: Desk, id: string, sinceMs: number, signal: AbortSignal): Promise<void> {
    const { payments } = this.parts.wallets
    let progress = { sent: 0n, atMs: sinceMs, failures: 0, doubts: 0 }

    for (;;) {
      const failure = await this.#attempt(desk, id, signal, progress.doubts < MAX_FRUITLESS_DOUBTS).catch(
        (error: unknown) => ({ error }),
      )
      if (failure === undefined) return this.#end(id, undefined)
      if (signal.aborted || failure.error instanceof Disowned) return

      const { sent, unconfirmed, unconfirmedUntilMs } = await payments.insist((transaction) =>
        paymentIn(transaction, id),
      )
      if (sent !== progress.sent) progress = { sent, atMs: Date.now(), failures: 0, doubts: 0 }
      if (unconfirmed > 0n && unconfirmedUntilMs > progress.atMs)
        progress = { ...progress, atMs: unconfirmedUntilMs, doubts: progress.doubts + 1 }
      const isTemporary = failure.error instanceof PaymentFailure && failure.error.isTemporary
      if (!isTemporary || Date.now() >= progress.atMs + this.retryForMs)
        return this.#end(id, payments.explain(failure.error))
      await pause(backoffMs(++progress.failures, 200, 2000), signal)
    }
  }

  #standingOf(transaction: Transaction, id: string): Standing {
    const order = transaction.get(ORDERS, id)
    if (order === undefined) throw new Error(`the outgoing payment ${id} is not in the store.`)
    return { order, payment: this.parts.wallets.payments.owned(transaction, id) }
  }

  async #attempt(desk: Desk, id: string, signal: AbortSignal, maySend: boolean): Promise<undefined> {
    const read = (): Promise<Standing> => desk.rehearse((transaction) => this.#standingOf(transaction, id))
    if (isDone(await read())) return
    const receiver = await this.#catchUp(desk, id, signal)
    const { order, payment } = await read()
    if (isDone({ order, payment })) return

    if (!maySend) throw new PaymentFailure('the path keeps losing packets.')
    const payee = payeeOf(receiver)
    if (receiver.due !== undefined && receiver.due < order.receive - payment.delivered) {
      throw new PaymentFailure('the incoming payment no longer takes the whole amount.')
    }
    const terms = (connection: Connection): Promise<Terms> => termsOf({ order, payment }, receiver, connection)
    await this.parts.wallets.payments.send(id, payee, { terms, stopsInDoubt: true })
  }

  /** Reads the receiver, and by it settles any packets that had no reply, since sending them again could pay twice. */
  async #catchUp(desk: Desk, id: string, signal: AbortSignal): Promise<Receiver> {
    for (;;) {
      signal.throwIfAborted()
      const { order, payment } = await desk.rehearse((transaction) => this.#standingOf(transaction, id))
      const askedAtMs = Date.now()
      const receiver = await this.parts.receivers.read(order.receiver)
      if (!isSameAsset(receiver.asset, order.receiveAsset))
        throw new PaymentFailure('the incoming payment has changed its asset.')

      if (payment.unconfirmed === 0n) {
        const receivedFromOthers = receiver.received - payment.delivered
        if (receivedFromOthers !== order.receivedFromOthers)
          desk.apply((transaction) =>
            transaction.put(ORDERS, id, { ...this.#standingOf(transaction, id).order, receivedFromOthers }),
          )
        return receiver
      }
      const finding = reconcile(order, payment, receiver.received, askedAtMs)
      if (finding === 'cannot tell')
        throw new PaymentFailure('a reply was lost while others paid the receiver too, so what arrived is unknown.')
      if (finding !== 'too early') {
        await this.#book(desk, order, finding)
        return receiver
      }
      await pause(ASK_AGAIN_MS, signal)
    }
  }

  async #book(desk: Desk, order: Order, { sent, delivered }: { sent: bigint; delivered: bigint }): Promise<void> {
    await desk.transact((transaction) => {
      recordSent(transaction, { ...this.#standingOf(transaction, order.id).payment, unconfirmed: 0n }, sent, delivered)
      // Whether the next hop has counted these packets is not known, so the operator holds the money for it.
      transaction.post({ accountId: poolId(order), against: 'adjustment', amount: sent })
    })
    if (sent === 0n) return
    const message = `payment ${order.id} delivered packets of ${sent} that had no reply. The wallet is charged for them, but the next hop's balance does not show them.`
    this.parts.alerts.raise(poolId(order), '', message)
  }

  async #end(id: string, error: string | undefined): Promise<void> {
    const { events, grants, urls, wallets } = this.parts
    const { order, payment } = await wallets.payments.insist((transaction) => {
      const standing = this.#standingOf(transaction, id)
      const { order } = standing
      // The receiver has what was promised, even if it would not take the last few units of a fixed debit.
      const payment = endPayment(transaction, id, hasDelivered(standing) ? undefined : error)

      const grant = grants.get(transaction, order.grantId)
      if (grant?.spent?.period === order.period) {
        const planned = { debit: amountOf(order.debit, order), receive: amountOf(order.receive, order.receiveAsset) }
        const actual = {
          debit: amountOf(charged(payment), order),
          receive: amountOf(payment.delivered, order.receiveAsset),
        }
        grants.replace(transaction, grant, { ...grant, spent: correct(grant.spent, planned, actual) })
      }
      events.add(transaction, `outgoing_payment.${payment.state}`, {
        ...presentOrder(urls, order, payment),
        wallet: order.wallet,
        client: order.client,
        deliveredAmount: amountOf(payment.delivered, order.receiveAsset),
        error: payment.error,
      })
      return { order, payment }
    })
    wallets.payments.noteEnd(payment, order)
  }
}
