import { randomUUID } from 'node:crypto'
import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import type { Alerts } from '../core/alerts.js'
import { pause } from '../core/waiting.js'
import { backoffMs } from '../kit/backoff.js'
import { describeError, propertyOf } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { concealer } from '../kit/secrets.js'
import type { Ledger } from '../ledger/ledger.js'
import { type Change, Table } from '../ledger/records.js'
import type { MethodFinder } from './method.js'

const STALL_MS = 5 * 60_000
const FIRST_RETRY_MS = 100
const LONGEST_RETRY_MS = 10_000

export type Outcome = 'sent' | 'not-sent'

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

const SETTLEMENTS = new Table<StoredSettlement>('!settlement:')

/** A settlement that is neither known to have arrived nor known not to have left. */
export interface OpenSettlement extends StoredSettlement {
  state: 'sending' | 'unknown'
  /** Why the outcome is unknown, or why the latest attempt failed. */
  reason?: string
}

export interface SettlementParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly ledger: Ledger
  readonly methodFor: MethodFinder
}

/**
 * Pays counterparties. A settlement is stored, with a hold for its amount, before it is sent, and moves the balance
 * only when it is known to have gone out. A method is asked until then; a plugin's `sendMoney` is called only once.
 */
export class Settlements {
  readonly #open = new Map<string, OpenSettlement>()
  readonly #alertIds = new Map<string, number>()
  readonly #closing = new AbortController()

  constructor(
    private readonly parts: SettlementParts,
    private readonly log: Logger,
  ) {}

  /** Any settlement that is still stored was cut short by the end of the last run. */
  async open(): Promise<void> {
    for (const [id, stored] of await this.parts.ledger.records.list(SETTLEMENTS)) {
      const settlement: OpenSettlement = { ...stored, state: 'sending' }
      this.#open.set(id, settlement)
      if (stored.via === undefined) this.#markUnknown(settlement, 'the connector stopped before the outcome was known.')
    }
  }

  /** Call it once, before the first `send`. */
  resume(): void {
    for (const settlement of this.list())
      if (settlement.state === 'sending') this.#persist(settlement).catch(() => undefined)
  }

  /** From now on nothing is sent. */
  close(): void {
    this.#closing.abort()
  }

  list(): OpenSettlement[] {
    return [...this.#open.values()].sort((a, b) => a.createdAt.localeCompare(b.createdAt))
  }

  find(id: string): OpenSettlement | undefined {
    return this.#open.get(id)
  }

  /** The part of the amount that a settlement begun now could pay. The rest stays in the balance. */
  payable(account: Account, amount: bigint): bigint | undefined {
    if (this.#closing.signal.aborted || account.isClosing || this.parts.ledger.failure !== undefined) return undefined
    const { unit } = this.parts.methodFor(account) ?? { unit: account.link.isInService() ? 1n : undefined }
    return unit && amount - (amount % unit)
  }

  /** Rejects unless the money is known to have gone out. */
  async send(account: Account, wanted: bigint): Promise<void> {
    const amount = this.payable(account, wanted)
    if (amount === undefined) throw new Error(`cannot settle now. accountId=${account.id}`)
    const settlement = await this.#begin(account, amount)
    if (this.payable(account, amount) === undefined || this.parts.methodFor(account)?.name !== settlement.via) {
      await this.#end(settlement, 0n)
      throw new Error(`the link went down before the settlement was sent. accountId=${account.id}`)
    }

    const paid = await (settlement.via === undefined
      ? this.#payOnce(account, settlement)
      : this.#payByMethod(account, settlement))
    if (this.#open.has(settlement.id)) await this.#end(settlement, paid, paid > 0n ? { outcome: 'sent' } : undefined)
    if (paid === 0n && amount > 0n) throw new Error(`the settlement was not sent. accountId=${account.id}`)
  }

  /** Records the operator's finding on a settlement whose outcome was unknown. */
  resolve(settlement: OpenSettlement, outcome: Outcome): Promise<void> {
    this.log.warn('settlement resolved by the operator. id=%s outcome=%s', settlement.id, outcome)
    const paid = outcome === 'sent' ? BigInt(settlement.paying ?? settlement.amount) : 0n
    return this.#end(settlement, paid, { outcome, resolvedBy: 'operator' })
  }

  async #begin(account: Account, amount: bigint): Promise<OpenSettlement> {
    const stored = {
      id: randomUUID(),
      accountId: account.id,
      amount: amount.toString(),
      createdAt: new Date().toISOString(),
      via: this.parts.methodFor(account)?.name,
    }
    const settlement: OpenSettlement = { ...stored, state: 'sending' }
    this.#open.set(stored.id, settlement)
    try {
      await this.parts.ledger.post({
        accountId: account.id,
        against: 'settlement',
        amount: 0n,
        pendingSettlement: amount,
        withinLimits: true,
        records: [[SETTLEMENTS.prefix + stored.id, JSON.stringify(stored)]],
      })
      return settlement
    } catch (error) {
      this.#open.delete(stored.id)
      throw error
    }
  }

  async #payOnce(account: Account, settlement: OpenSettlement): Promise<bigint> {
    account.settlementsUnderWay++
    try {
      return await this.#watch(settlement, account.handlers.outgoingMoney(BigInt(settlement.amount)))
    } catch (error) {
      if (propertyOf(error, 'isNotSent') !== true) {
        this.#markUnknown(settlement, this.#reasonFor(settlement, error))
        throw error
      }
      this.log.warn('a settlement was not sent. accountId=%s reason=%s', account.id, this.#reasonFor(settlement, error))
      return 0n
    } finally {
      account.settlementsUnderWay--
    }
  }

  /** The middlewares see the settlement once, however many attempts it takes. */
  async #payByMethod(account: Account, settlement: OpenSettlement): Promise<bigint> {
    const seen = { hasReachedMethod: false }
    const deliver = async (passed: bigint): Promise<void> => {
      seen.hasReachedMethod = true
      if (passed.toString() !== settlement.amount) {
        settlement.paying = (this.payable(account, passed) ?? 0n).toString()
        if (settlement.paying === '0') return this.#end(settlement, 0n)
        await this.#write((transaction) => transaction.put(SETTLEMENTS, settlement.id, storedPartOf(settlement)))
      }
      return this.#persist(settlement)
    }
    try {
      const paid = await account.handlers.outgoingMoney(BigInt(settlement.amount), deliver)
      return settlement.paying === '0' ? 0n : paid
    } catch (error) {
      if (!seen.hasReachedMethod) await this.#end(settlement, 0n)
      throw error
    }
  }

  #persist(settlement: OpenSettlement): Promise<void> {
    const { id, accountId, via, paying, amount } = settlement
    const { signal } = this.#closing
    const order = {
      id,
      amount: BigInt(paying ?? amount),
      book: (change?: Change<void>) => this.#end(settlement, order.amount, { outcome: 'sent' }, change),
    }

    const keepAsking = async (): Promise<void> => {
      for (let failures = 1; this.#open.has(id); failures++) {
        signal.throwIfAborted()
        const account = this.parts.accounts.find(accountId)
        const method = account && this.parts.methodFor(account)
        if (method?.name !== via) {
          this.#markUnknown(settlement, 'the account no longer settles in the way that this one was begun.')
          throw new Error(settlement.reason)
        }
        await method?.pay(order).catch((error: unknown) => {
          const reason = this.#reasonFor(settlement, error)
          const isNews = failures > 1 && reason !== settlement.reason && !signal.aborted
          if (isNews)
            this.log.warn('a settlement is being tried again. id=%s reason=%s', id, (settlement.reason = reason))
          return pause(backoffMs(failures, FIRST_RETRY_MS, LONGEST_RETRY_MS), signal)
        })
      }
    }
    return this.#watch(settlement, keepAsking())
  }

  async #watch<Result>(settlement: OpenSettlement, work: Promise<Result>): Promise<Result> {
    const watchdog = setTimeout(() => this.#alert(settlement, 'has been under way for five minutes'), STALL_MS).unref()
    try {
      return await work
    } finally {
      clearTimeout(watchdog)
    }
  }

  #end(
    settlement: OpenSettlement,
    paid: bigint,
    history?: Record<string, string>,
    change?: Change<void>,
  ): Promise<void> {
    const { id, accountId, amount } = settlement
    return this.#write((transaction) => {
      if (!this.#open.has(id)) return
      change?.(transaction)
      transaction.delete(SETTLEMENTS, id)
      transaction.post({
        accountId,
        against: 'settlement',
        amount: paid,
        pendingSettlement: -BigInt(amount),
        ...(history && { history: { direction: 'outgoing', settlementId: id, ...history } }),
      })
      // Nothing is read after this, so it runs only in the attempt that is written.
      this.#open.delete(id)
      this.#dismissAlert(id)
    })
  }

  /** Waits out a store that is failing, since the money has left. */
  async #write(change: Change<void>): Promise<void> {
    const desk = this.parts.ledger.records.openDesk()
    try {
      await desk.transact(change)
    } finally {
      desk.close()
    }
  }

  #reasonFor({ accountId }: OpenSettlement, error: unknown): string {
    return concealer(this.parts.accounts.find(accountId)?.info.options)(describeError(error)).slice(0, 500)
  }

  #markUnknown(settlement: OpenSettlement, reason: string): void {
    Object.assign(settlement, { state: 'unknown', reason })
    this.log.error('the outcome of a settlement is unknown. id=%s reason=%s', settlement.id, reason)
    this.#alert(settlement, 'may or may not have been sent; find out, and resolve it')
  }

  #alert({ id, accountId, amount }: OpenSettlement, predicament: string): void {
    this.#dismissAlert(id)
    this.#alertIds.set(id, this.parts.alerts.raise(accountId, '', `settlement ${id} of ${amount} ${predicament}.`))
  }

  #dismissAlert(id: string): void {
    const alertId = this.#alertIds.get(id)
    if (alertId !== undefined) this.parts.alerts.dismiss(alertId)
    this.#alertIds.delete(id)
  }
}

function storedPartOf({ id, accountId, amount, createdAt, via, paying }: OpenSettlement): StoredSettlement {
  return { id, accountId, amount, createdAt, via, ...(paying !== undefined && { paying }) }
}
