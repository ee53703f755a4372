import { randomUUID } from 'node:crypto'
import type { Alerts } from '../core/alerts.js'
import type { Logger } from '../kit/logger.js'
import type { Ledger } from '../ledger/ledger.js'
import { type Change, Table } from '../ledger/records.js'

const STALL_MS = 5 * 60_000

interface StoredSettlement {
  readonly id: string
  readonly accountId: string
  readonly amount: string
  readonly createdAt: string
  /** The method that pays it, if that can safely be asked again. */
  readonly via?: string | undefined
  /** What the method is to pay, where a middleware has changed the amount. */
  paying?: string
}

export const SETTLEMENTS = new Table<StoredSettlement>('!settlement:')

/** A settlement that is neither known to have arrived nor known not to have left. */
export interface OpenSettlement extends StoredSettlement {
  state: 'sending' | 'unknown'
  /** Why the outcome is unknown, or why the latest attempt failed. */
  reason?: string | undefined
}

export const amountToPay = ({ paying, amount }: OpenSettlement): bigint => BigInt(paying ?? amount)

/** The settlements that have begun and not ended. Each is stored, with a hold for its amount. */
export class OpenSettlements {
  readonly #byId = new Map<string, OpenSettlement>()
  readonly #alertIds = new Map<string, number>()

  constructor(
    private readonly ledger: Ledger,
    private readonly alerts: Alerts,
    private readonly log: Logger,
  ) {}

  /** Any settlement that is still stored was cut short by the end of the last run, or of the last leader's term. */
  async load(): Promise<void> {
    const found = await this.ledger.records.list(SETTLEMENTS)
    this.forgetAll()
    for (const [id, stored] of found) {
      const settlement: OpenSettlement = { ...stored, state: 'sending' }
      this.#byId.set(id, settlement)
      if (stored.via === undefined) this.markUnknown(settlement, 'the connector stopped before the outcome was known.')
    }
  }

  /** An instance that has lost the lead may still learn how its settlement ended, and record that. */
  async follow(id: string): Promise<void> {
    if (this.find(id)?.state !== 'unknown' || (await this.ledger.records.read(SETTLEMENTS, id)) !== undefined) return
    this.#byId.delete(id)
    this.#dismissAlert(id)
  }

  /** They stay in the store. */
  forgetAll(): void {
    for (const id of this.#byId.keys()) this.#dismissAlert(id)
    this.#byId.clear()
  }

  list(): OpenSettlement[] {
    return [...this.#byId.values()].sort((a, b) => a.createdAt.localeCompare(b.createdAt))
  }

  of(accountId: string): OpenSettlement[] {
    return [...this.#byId.values()].filter((settlement) => settlement.accountId === accountId)
  }

  find(id: string): OpenSettlement | undefined {
    return this.#byId.get(id)
  }

  async begin(
    accountId: string,
    amount: bigint,
    via: string | undefined,
    fence: Change<void>,
  ): Promise<OpenSettlement> {
    const stored = { id: randomUUID(), accountId, amount: amount.toString(), createdAt: new Date().toISOString(), via }
    const settlement: OpenSettlement = { ...stored, state: 'sending' }
    this.#byId.set(stored.id, settlement)
    try {
      await this.ledger.post({
        accountId,
        against: 'settlement',
        amount: 0n,
        pendingSettlement: amount,
        withinLimits: true,
        fence,
        records: [[SETTLEMENTS.prefix + stored.id, JSON.stringify(stored)]],
      })
      return settlement
    } catch (error) {
      this.#byId.delete(stored.id)
      throw error
    }
  }

  changeAmount(settlement: OpenSettlement, newAmount: bigint, fence: Change<void>): Promise<void> {
    const { id, accountId, amount, createdAt, via } = settlement
    const paying = (settlement.paying = newAmount.toString())
    return this.#write((transaction) => {
      fence(transaction)
      transaction.put(SETTLEMENTS, id, { id, accountId, amount, createdAt, via, paying })
    })
  }

  /** Releases the hold and books what was paid, in one write with the change. A second call does nothing. */
  async end(
    { id, accountId, amount }: OpenSettlement,
    paid: bigint,
    history?: Record<string, string>,
    change?: Change<void>,
  ): Promise<void> {
    await this.#write((transaction) => {
      if (transaction.get(SETTLEMENTS, id) === undefined) return
      change?.(transaction)
      transaction.delete(SETTLEMENTS, id)
      transaction.post({
        accountId,
        against: 'settlement',
        amount: paid,
        pendingSettlement: -BigInt(amount),
        ...(history && { history: { direction: 'outgoing', settlementId: id, ...history } }),
      })
    })
    this.#byId.delete(id)
    this.#dismissAlert(id)
  }

  markUnknown(settlement: OpenSettlement, reason: string): void {
    Object.assign(settlement, { state: 'unknown', reason })
    this.log.error('the outcome of a settlement is unknown. id=%s reason=%s', settlement.id, reason)
    this.#alert(settlement, 'may or may not have been sent; find out, and resolve it')
  }

  markSending(settlement: OpenSettlement): void {
    Object.assign(settlement, { state: 'sending', reason: undefined })
    this.#dismissAlert(settlement.id)
  }

  /** Raises an alert if the work takes too long. */
  async watch<Result>(settlement: OpenSettlement, work: Promise<Result>): Promise<Result> {
    const watchdog = setTimeout(() => this.#alert(settlement, 'has been under way for five minutes'), STALL_MS).unref()
    try {
      return await work
    } finally {
      clearTimeout(watchdog)
    }
  }

  /** Waits out a store that is failing, since the money has left. */
  async #write(change: Change<void>): Promise<void> {
    const desk = this.ledger.records.openDesk()
    try {
      await desk.transact(change)
    } finally {
      desk.close()
    }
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
