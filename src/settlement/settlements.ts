import { randomUUID } from 'node:crypto'
import type { Account } from '../core/account.js'
import type { Alerts } from '../core/alerts.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { concealer } from '../kit/secrets.js'
import type { Store } from '../kit/store.js'
import type { Ledger } from '../ledger/ledger.js'

const KEY_PREFIX = '!settlement:'
const STALL_MS = 5 * 60_000

export type Outcome = 'sent' | 'not-sent'

interface StoredSettlement {
  readonly id: string
  readonly accountId: string
  readonly amount: string
  readonly createdAt: string
}

/** A settlement that is neither known to have arrived nor known not to have left. */
export interface OpenSettlement extends StoredSettlement {
  state: 'sending' | 'unknown'
  /** Why the outcome is unknown. */
  reason?: string
}

/**
 * Pays counterparties, at most once each time. A settlement is stored, with a hold for its amount, before it is
 * sent; it moves the balance only when it is known to have gone out.
 */
export class Settlements {
  readonly #open = new Map<string, OpenSettlement>()
  readonly #alertIds = new Map<string, number>()
  #isClosed = false

  constructor(
    private readonly store: Store,
    private readonly ledger: Ledger,
    private readonly alerts: Alerts,
    private readonly log: Logger,
  ) {}

  /** Any settlement that is still stored was cut short by the end of the last run. */
  async open(): Promise<void> {
    for (const [, value] of await this.store.range({ prefix: KEY_PREFIX })) {
      const settlement: OpenSettlement = { ...(JSON.parse(value) as StoredSettlement), state: 'unknown' }
      this.#open.set(settlement.id, settlement)
      this.#markUnknown(settlement, 'the connector stopped before the outcome was known.')
    }
  }

  /** From now on nothing is sent. */
  close(): void {
    this.#isClosed = true
  }

  list(): OpenSettlement[] {
    return [...this.#open.values()].sort((a, b) => a.createdAt.localeCompare(b.createdAt))
  }

  find(id: string): OpenSettlement | undefined {
    return this.#open.get(id)
  }

  /** Whether a settlement begun now would reach the plugin. */
  canSend({ link, isClosing }: Account): boolean {
    return !this.#isClosed && !isClosing && this.ledger.failure === undefined && link.isInService()
  }

  /** Rejects unless the money is known to have gone out. */
  async send(account: Account, amount: bigint): Promise<void> {
    if (!this.canSend(account)) throw new Error(`cannot settle now. accountId=${account.id}`)
    const stored = {
      id: randomUUID(),
      accountId: account.id,
      amount: amount.toString(),
      createdAt: new Date().toISOString(),
    }
    const settlement: OpenSettlement = { ...stored, state: 'sending' }

    this.#open.set(stored.id, settlement)
    try {
      await this.ledger.post({
        accountId: account.id,
        against: 'settlement',
        amount: 0n,
        pendingSettlement: amount,
        withinLimits: true,
        records: [[KEY_PREFIX + stored.id, JSON.stringify(stored)]],
      })
    } catch (error) {
      this.#open.delete(stored.id)
      throw error
    }

    if (!this.canSend(account)) {
      await this.#end(settlement, 0n)
      throw new Error(`the link went down before the settlement was sent. accountId=${account.id}`)
    }
    const paid = await this.#pay(account, settlement)
    await this.#end(settlement, paid, paid > 0n ? { outcome: 'sent' } : undefined)
    if (paid === 0n && amount > 0n) throw new Error(`a middleware declined the settlement. accountId=${account.id}`)
  }

  /** Records the operator's finding on a settlement whose outcome was unknown. */
  resolve(settlement: OpenSettlement, outcome: Outcome): Promise<void> {
    this.log.warn('settlement resolved by the operator. id=%s outcome=%s', settlement.id, outcome)
    return this.#end(settlement, outcome === 'sent' ? BigInt(settlement.amount) : 0n, {
      outcome,
      resolvedBy: 'operator',
    })
  }

  async #pay(account: Account, settlement: OpenSettlement): Promise<bigint> {
    const watchdog = setTimeout(() => this.#alert(settlement, 'has been under way for five minutes'), STALL_MS).unref()
    account.settlementsUnderWay++
    try {
      return await account.handlers.outgoingMoney(BigInt(settlement.amount))
    } catch (error) {
      this.#markUnknown(settlement, concealer(account.info.options)(describeError(error)).slice(0, 500))
      throw error
    } finally {
      account.settlementsUnderWay--
      clearTimeout(watchdog)
    }
  }

  #end({ id, accountId, amount }: OpenSettlement, paid: bigint, history?: Record<string, string>): Promise<void> {
    this.#open.delete(id)
    this.#dismissAlert(id)
    return this.ledger.post({
      accountId,
      against: 'settlement',
      amount: paid,
      pendingSettlement: -BigInt(amount),
      records: [[KEY_PREFIX + id, undefined]],
      ...(history && { history: { direction: 'outgoing', settlementId: id, ...history } }),
    })
  }

  #markUnknown(settlement: OpenSettlement, reason: string): void {
    Object.assign(settlement, { state: 'unknown', reason })
    this.log.error('the outcome of a settlement is unknown. id=%s reason=%s', settlement.id, reason)
    this.#alert(settlement, 'may or may not have been sent; find out, and resolve it')
  }

  #alert({ id, accountId, amount }: OpenSettlement, predicament: string): void {
    this.#dismissAlert(id)
    this.#alertIds.set(id, this.alerts.raise(accountId, '', `settlement ${id} of ${amount} ${predicament}.`))
  }

  #dismissAlert(id: string): void {
    const alertId = this.#alertIds.get(id)
    if (alertId !== undefined) this.alerts.dismiss(alertId)
    this.#alertIds.delete(id)
  }
}
