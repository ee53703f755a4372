import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import type { Ledger } from '../ledger/ledger.js'
import { limitsOf } from '../ledger/limits.js'
import type { Settlements } from './settlements.js'

const RETRY_INTERVAL_MS = 250
/** A plugin that fails every time must not bury the operator in settlements to look into. */
const MAX_UNRESOLVED_PER_ACCOUNT = 10

interface Schedule {
  readonly account: Account
  readonly threshold: bigint | undefined
  readonly settleTo: bigint
  intervalTimer?: NodeJS.Timeout
  retryTimer?: NodeJS.Timeout | undefined
  isIntervalDue: boolean
  isSending: boolean
}

/** Decides when to settle and how much: below `settleThreshold`, or every `settleInterval`, up to `settleTo`. */
export class SettlementTriggers {
  readonly #schedules = new Map<string, Schedule>()

  constructor(
    private readonly accounts: Accounts,
    private readonly ledger: Ledger,
    private readonly settlements: Settlements,
  ) {}

  start(): void {
    this.ledger.onStored((accountId) => this.#check(accountId))
    this.accounts.on('link', ({ id }) => this.#check(id))
    this.accounts.on('attach', (account) => {
      this.#watch(account)
      this.#check(account.id)
    })
    this.accounts.on('remove', (accountId) => this.#forget(accountId))
    for (const account of this.accounts.all()) this.#watch(account)
  }

  stop(): void {
    for (const accountId of this.#schedules.keys()) this.#forget(accountId)
  }

  #watch(account: Account): void {
    this.#forget(account.id)
    const { settleTo = '0', settleInterval } = account.info.balance ?? {}
    const threshold = limitsOf(account.info).settleThreshold
    if (threshold === undefined && settleInterval === undefined) return

    const schedule: Schedule = {
      account,
      threshold,
      settleTo: BigInt(settleTo),
      isIntervalDue: false,
      isSending: false,
    }
    this.#schedules.set(account.id, schedule)
    if (settleInterval === undefined) return
    schedule.intervalTimer = setInterval(() => {
      schedule.isIntervalDue = true
      this.#check(account.id)
    }, settleInterval)
  }

  #forget(accountId: string): void {
    const schedule = this.#schedules.get(accountId)
    clearInterval(schedule?.intervalTimer)
    clearTimeout(schedule?.retryTimer)
    this.#schedules.delete(accountId)
  }

  #check(accountId: string): void {
    const schedule = this.#schedules.get(accountId)
    const statement = schedule && this.ledger.statement(accountId)
    if (schedule === undefined || statement === undefined || schedule.isSending) return
    const { account, threshold, settleTo, isIntervalDue } = schedule

    // Packets in flight are left out. A settlement that may have gone out counts, or it would be paid twice.
    const balance = statement.balance + statement.pendingSettlement
    if (balance >= settleTo || !(isIntervalDue || (threshold !== undefined && balance < threshold))) {
      schedule.isIntervalDue = false
      return
    }

    // Incoming packets in flight have been promised their room under the maximum.
    const ceiling = statement.maximum === undefined ? settleTo : statement.maximum - statement.pendingIncoming
    const amount = (ceiling < settleTo ? ceiling : settleTo) - balance
    if (amount > 0n && this.#maySend(account)) void this.#send(schedule, amount)
    else this.#checkLater(schedule)
  }

  #maySend(account: Account): boolean {
    if (!this.settlements.canSend(account)) return false
    return (
      this.settlements.list().filter(({ accountId }) => accountId === account.id).length < MAX_UNRESOLVED_PER_ACCOUNT
    )
  }

  async #send(schedule: Schedule, amount: bigint): Promise<void> {
    const { account } = schedule
    const wasIntervalDue = schedule.isIntervalDue
    schedule.isSending = true
    schedule.isIntervalDue = false
    try {
      await this.settlements.send(account, amount)
      schedule.isSending = false
      this.#check(account.id)
    } catch {
      // Either nothing left and it is tried again, or `settlements` has raised an alert.
      schedule.isSending = false
      schedule.isIntervalDue ||= wasIntervalDue
      this.#checkLater(schedule)
    }
  }

  #checkLater(schedule: Schedule): void {
    if (this.#schedules.get(schedule.account.id) !== schedule) return
    schedule.retryTimer ??= setTimeout(() => {
      schedule.retryTimer = undefined
      this.#check(schedule.account.id)
    }, RETRY_INTERVAL_MS)
  }
}
