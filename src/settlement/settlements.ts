import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import type { Cluster } from '../core/cluster.js'
import { pause } from '../kit/waiting.js'
import { backoffMs } from '../kit/backoff.js'
import { describeError, propertyOf } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { concealer } from '../kit/secrets.js'
import type { Ledger } from '../ledger/ledger.js'
import type { Change, Transaction } from '../ledger/records.js'
import type { MethodFinder, Order } from './method.js'
import { amountToPay, type OpenSettlement, type OpenSettlements } from './open-settlements.js'

const FIRST_RETRY_MS = 100
const LONGEST_RETRY_MS = 10_000

export type Outcome = 'sent' | 'not-sent'

export interface SettlementParts {
  readonly accounts: Accounts
  readonly cluster: Cluster
  readonly ledger: Ledger
  readonly open: OpenSettlements
  readonly methodFor: MethodFinder
  /** Brings a method's own records in line with the operator's finding, or throws if they disprove it. */
  readonly onResolved: (transaction: Transaction, settlement: OpenSettlement, outcome: Outcome) => void
}

/**
 * Pays counterparties. A settlement is stored before it is sent, and moves the balance only when it is known to have
 * gone out. A method is asked until then; a plugin's `sendMoney` is called only once.
 */
export class Settlements {
  /** Nothing is sent outside of it. */
  #term = AbortSignal.abort()

  constructor(
    private readonly parts: SettlementParts,
    private readonly log: Logger,
  ) {
    // An unknown settlement is taken up again when its account gets its method back.
    parts.accounts.on('attach', (account) => {
      const name = this.#term.aborted ? undefined : parts.methodFor(account)?.name
      if (name === undefined) return
      for (const settlement of parts.open.of(account.id))
        if (settlement.state === 'unknown' && settlement.via === name) this.#takeUp(settlement)
    })
  }

  /** Takes up those that were cut short, and sends new ones until the term ends. */
  async lead(term: AbortSignal): Promise<void> {
    const { open } = this.parts
    await open.load()
    if (term.aborted) open.forgetAll()
    else term.addEventListener('abort', () => open.forgetAll())
    this.#term = term
    for (const settlement of open.list()) if (settlement.via !== undefined) this.#takeUp(settlement)
  }

  /** The part of the amount that a settlement begun now could pay. The rest stays in the balance. */
  payable(account: Account, amount: bigint): bigint | undefined {
    if (this.#term.aborted || account.isClosing || this.parts.ledger.failure !== undefined) return undefined
    const { unit } = this.parts.methodFor(account) ?? { unit: account.link.isInService() ? 1n : undefined }
    return unit && amount - (amount % unit)
  }

  /** Rejects unless the money is known to have gone out. */
  async send(account: Account, wanted: bigint): Promise<void> {
    const { methodFor, open } = this.parts
    const amount = this.payable(account, wanted)
    if (amount === undefined) throw new Error(`cannot settle now. accountId=${account.id}`)
    const via = methodFor(account)?.name
    if (amount === 0n && via !== undefined) return

    const fence = this.#fenceForTerm()
    // The next leader takes up one that has a method, and may have paid it by the time that we call it off.
    const mayCallOff = via === undefined ? undefined : fence
    const settlement = await open.begin(account.id, amount, via, fence)
    if (this.payable(account, amount) === undefined || methodFor(account)?.name !== via) {
      await open.end(settlement, 0n, undefined, mayCallOff)
      throw new Error(`the link went down before the settlement was sent. accountId=${account.id}`)
    }
    const paid = await (via === undefined
      ? this.#payOnce(account, settlement)
      : this.#payByMethod(account, settlement, fence))
    if (paid > 0n) await open.end(settlement, paid, { outcome: 'sent' })
    else await open.end(settlement, 0n, undefined, mayCallOff)
    if (paid === 0n && amount > 0n) throw new Error(`the settlement was not sent. accountId=${account.id}`)
  }

  /** Records the operator's finding on a settlement whose outcome was unknown. */
  async resolve(settlement: OpenSettlement, outcome: Outcome): Promise<void> {
    const { onResolved, open } = this.parts
    const paid = outcome === 'sent' ? amountToPay(settlement) : 0n
    // So that it is neither taken up nor resolved again meanwhile.
    settlement.state = 'sending'
    try {
      await open.end(settlement, paid, { outcome, resolvedBy: 'operator' }, (transaction) =>
        onResolved(transaction, settlement, outcome),
      )
    } finally {
      settlement.state = 'unknown'
    }
    this.log.warn('settlement resolved by the operator. id=%s outcome=%s', settlement.id, outcome)
  }

  /** Refuses a change once the present term has ended, even if this instance leads again by then. */
  #fenceForTerm(): Change<void> {
    const [{ cluster }, term] = [this.parts, this.#term]
    return (transaction) => {
      if (cluster.isShared) term.throwIfAborted()
      cluster.fence(transaction)
    }
  }

  #takeUp(settlement: OpenSettlement): void {
    this.parts.open.markSending(settlement)
    this.#persist(settlement).catch(() => undefined)
  }

  async #payOnce(account: Account, settlement: OpenSettlement): Promise<bigint> {
    const { open } = this.parts
    account.settlementsUnderWay++
    try {
      return await open.watch(settlement, account.handlers.outgoingMoney(BigInt(settlement.amount)))
    } catch (error) {
      if (propertyOf(error, 'isNotSent') !== true) {
        open.markUnknown(settlement, this.#reasonFor(settlement, error))
        throw error
      }
      this.log.warn('a settlement was not sent. accountId=%s reason=%s', account.id, this.#reasonFor(settlement, error))
      return 0n
    } finally {
      account.settlementsUnderWay--
    }
  }

  /** The middlewares see the settlement once. From when they pass it on, only the method decides how it ends. */
  async #payByMethod(account: Account, settlement: OpenSettlement, fence: Change<void>): Promise<bigint> {
    const deliver = async (passed: bigint): Promise<void> => {
      const amount = this.payable(account, passed) ?? 0n
      if (amount !== amountToPay(settlement)) {
        if (amount === 0n) settlement.paying = '0'
        else await this.parts.open.changeAmount(settlement, amount, fence)
      }
      if (amount > 0n) await this.#persist(settlement)
    }
    const passage: { delivery?: Promise<void> } = {}
    await account.handlers
      .outgoingMoney(BigInt(settlement.amount), (passed) => (passage.delivery ??= deliver(passed)))
      .catch((error: unknown) => {
        if (passage.delivery !== undefined) return
        this.log.warn('a middleware refused a settlement. reason=%s', this.#reasonFor(settlement, error))
      })
    // A middleware that passes it on only now finds it over.
    const { delivery } = passage
    passage.delivery ??= Promise.resolve()
    return delivery === undefined ? 0n : delivery.then(() => amountToPay(settlement))
  }

  #persist(settlement: OpenSettlement): Promise<void> {
    const { accounts, methodFor, open } = this.parts
    const { id, accountId, via } = settlement
    const signal = this.#term
    const amount = amountToPay(settlement)
    const progress = { isBooked: false }
    const order: Order = {
      id,
      amount,
      fence: this.#fenceForTerm(),
      async book(change) {
        await open.end(settlement, amount, { outcome: 'sent' }, change)
        progress.isBooked = true
      },
    }

    const keepAsking = async (): Promise<void> => {
      for (let failures = 1; open.find(id) !== undefined; failures++) {
        signal.throwIfAborted()
        const account = accounts.find(accountId)
        const method = account && methodFor(account)
        if (method?.name !== via) {
          open.markUnknown(settlement, 'the account no longer settles in the way that this one was begun.')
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
      // At the end of a term it leaves the list whether or not it has been paid.
      if (!progress.isBooked) signal.throwIfAborted()
    }
    return open.watch(settlement, keepAsking())
  }

  #reasonFor({ accountId }: OpenSettlement, error: unknown): string {
    return concealer(this.parts.accounts.find(accountId)?.info.options)(describeError(error)).slice(0, 500)
  }
}
