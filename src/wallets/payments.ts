import type { Alerts } from '../core/alerts.js'
import type { Cluster } from '../core/cluster.js'
import type { Gate } from '../core/gate.js'
import { pause, waitAtMost } from '../kit/waiting.js'
import type { Asset } from '../kit/account.js'
import type { Backend } from '../kit/backend.js'
import { backoffMs } from '../kit/backoff.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { Rate } from '../kit/rate.js'
import { Refusal } from '../kit/refusal.js'
import type { StreamDestination } from '../kit/spsp.js'
import type { Change, Records, Transaction } from '../ledger/records.js'
import {
  type Claim,
  Disowned,
  OPEN_PAYMENTS,
  type Payment,
  PaymentFailure,
  paymentIn,
  PAYMENTS,
  type Sender,
} from './payment.js'
import type { Pools } from './pools.js'
import { Purse } from './purse.js'
import type { Connection } from './stream/connection.js'
import { sendPayment, type Terms } from './stream/sender.js'
import { poolId, walletIn } from './wallet.js'

/** As long as `@interledger/pay` goes on without a Fulfill. */
const PATIENCE_MS = 10_000
const STOP_PATIENCE_MS = 5000

const replyLost = (): PaymentFailure => new PaymentFailure("a packet's reply was lost.", true)

export interface PaymentParts {
  readonly alerts: Alerts
  readonly backend: Backend
  /** False for a backend whose rates between different assets are only nominal. */
  readonly knowsPrices: boolean
  readonly cluster: Cluster
  readonly gate: Gate
  readonly pools: Pools
  readonly records: Records
}

export interface Payee extends StreamDestination {
  /** If it is not given, the receiver is asked. */
  readonly asset?: Asset | undefined
}

export interface Plan {
  readonly terms: (connection: Connection, wallet: Asset) => Terms | Promise<Terms>
  /** Whether to stop at a packet whose outcome is unknown, rather than send its amount again. */
  readonly stopsInDoubt: boolean
}

/** Runs the STREAM connections that wallets pay over, each on its own, and stops them all at shutdown. */
export class Payments {
  readonly #running = new Map<AbortController, Promise<unknown>>()
  readonly #stopping = new AbortController()

  constructor(
    private readonly parts: PaymentParts,
    private readonly log: Logger,
  ) {}

  get isStopping(): boolean {
    return this.#stopping.signal.aborted
  }

  claimFor(sender: Sender): Claim {
    return { sender, owner: this.parts.cluster.instanceId }
  }

  /** The payment, within a change that is applied only while this instance owns it. */
  readonly owned = (transaction: Transaction, id: string): Payment => {
    const { isShared, instanceId } = this.parts.cluster
    if (isShared && transaction.get(OPEN_PAYMENTS, id)?.owner !== instanceId) throw new Disowned()
    return paymentIn(transaction, id)
  }

  /** Takes over the open payments whose owner has gone. Without a shared store, call it once only. */
  async adoptOrphans(): Promise<[id: string, sender: Sender][]> {
    const { cluster, records } = this.parts
    const isOrphan = ([, { owner }]: [string, Claim]): boolean => cluster.isGone(owner)
    const suspects = (await records.list(OPEN_PAYMENTS)).filter(isOrphan)
    // An owner may have joined since we last heard who is alive.
    if (suspects.length > 0) await cluster.catchUp()
    const orphans = suspects.filter(isOrphan)
    if (!cluster.isShared || orphans.length === 0) return orphans.map(([id, { sender }]) => [id, sender])
    return records.transact((transaction) =>
      orphans.flatMap(([id, { sender, owner }]): [string, Sender][] => {
        if (transaction.get(OPEN_PAYMENTS, id)?.owner !== owner) return []
        transaction.put(OPEN_PAYMENTS, id, this.claimFor(sender))
        return [[id, sender]]
      }),
    )
  }

  /** Shutdown aborts the task's controller, and waits a little for the task to end. */
  run<Result>(task: (controller: AbortController) => Promise<Result>): Promise<Result> {
    const controller = new AbortController()
    if (this.isStopping) controller.abort(this.#stopping.signal.reason)
    const result = task(controller)
    this.#running.set(
      controller,
      result.catch(() => undefined).then(() => this.#running.delete(controller)),
    )
    return result
  }

  async stop(): Promise<void> {
    this.#stopping.abort(new PaymentFailure('the connector is shutting down.', true))
    for (const controller of this.#running.keys()) controller.abort(this.#stopping.signal.reason)
    await waitAtMost(STOP_PATIENCE_MS, Promise.all(this.#running.values()))
  }

  /** Makes a change that must not be lost, such as a payment's end: it waits out a store that fails to read or write. */
  async insist<Result>(change: Change<Result>): Promise<Result> {
    for (let failures = 1; ; failures++) {
      const desk = this.parts.records.openDesk()
      try {
        return await desk.transact(change)
      } catch (error) {
        if (this.isStopping || error instanceof Disowned) throw error
        if (failures === 1) this.log.error('a payment cannot be recorded yet. error=%s', describeError(error))
      } finally {
        desk.close()
      }
      await pause(backoffMs(failures, 50, 5000), this.#stopping.signal)
    }
  }

  /** What this connector itself would give, if it knows the two assets' prices. */
  referenceRate(source: Asset, destination: Asset): Rate | undefined {
    const { backend, knowsPrices } = this.parts
    const isSameCode = source.assetCode === destination.assetCode
    if (!isSameCode && !knowsPrices) return undefined
    const quote = backend.quote?.(source, destination)
    if (quote !== undefined && !(quote instanceof Refusal)) return quote.rate
    return isSameCode ? Rate.of(1).shiftedBy(destination.assetScale - source.assetScale) : undefined
  }

  /** A connection for probes, which cannot spend. */
  async connect(wallet: Asset, payee: Payee, signal: AbortSignal, patienceMs = PATIENCE_MS): Promise<Connection> {
    const { Connection } = await import('./stream/connection.js')
    const pool = this.parts.pools.account(wallet)
    const sendFree = (packet: Buffer): Promise<Buffer> => this.parts.gate.receive(pool, packet)
    return Connection.open(payee, payee.asset, { sendFree, patienceMs, signal })
  }

  /** Sends what is left of a payment, or throws `PaymentFailure`. Either way, every packet has ended. */
  send(paymentId: string, payee: Payee, plan: Plan): Promise<void> {
    const { gate, pools, records } = this.parts
    return this.run(async (controller) => {
      const desk = records.openDesk()
      let purse: Purse | undefined
      try {
        const wallet = await desk.rehearse((transaction) =>
          walletIn(transaction, this.owned(transaction, paymentId).wallet),
        )
        await pools.follow(poolId(wallet))
        const connection = await this.connect(wallet, payee, controller.signal)
        desk.apply((transaction) =>
          transaction.put(PAYMENTS, paymentId, {
            ...this.owned(transaction, paymentId),
            deliveredAsset: connection.asset,
          }),
        )

        const isLocal = pools.assetAt(payee.address) !== undefined
        const own = new Purse(paymentId, {
          gate,
          desk,
          owned: this.owned,
          isLocal,
          pool: pools.account(wallet),
          sharedSecret: payee.sharedSecret,
        })
        purse = own
        const spend = async (packet: Buffer): Promise<Buffer> => {
          const reply = await own.spend(packet).catch((error: unknown) => {
            if (error instanceof Disowned) controller.abort(error)
            throw error
          })
          if (plan.stopsInDoubt && own.isInDoubt) controller.abort(replyLost())
          return reply
        }
        await sendPayment(connection, own, spend, await plan.terms(connection, wallet))
        if (!isLocal) connection.close()
      } catch (error) {
        await purse?.settled()
        // Whatever else went wrong, the caller has yet to find out what became of those packets.
        throw plan.stopsInDoubt && purse?.isInDoubt ? replyLost() : error
      } finally {
        desk.close()
      }
    })
  }

  /** The words for a payment's `error`. A fault of our own is logged, and not passed on. */
  explain(error: unknown): string {
    if (error instanceof PaymentFailure) return error.message
    this.log.error('a payment failed unexpectedly. error=%s', describeError(error))
    return 'the connector could not send the payment.'
  }

  /** Call it for every payment that has ended. */
  noteEnd({ id, wallet, state, sent, unconfirmed }: Payment, asset: Asset): void {
    this.log.debug('payment %s. id=%s wallet=%s sent=%s', state, id, wallet, sent.toString())
    if (unconfirmed === 0n) return
    const message = `payment ${id} had no reply for packets of ${unconfirmed}. The wallet is not charged for them, but the next hop may count them.`
    this.parts.alerts.raise(poolId(asset), '', message)
  }
}
