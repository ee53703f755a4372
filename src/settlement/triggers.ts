import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import { least } from '../kit/amount.js'
import { backoffMs } from '../kit/backoff.js'
import type { Ledger } from '../ledger/ledger.js'
import { limitsOf } from '../ledger/limits.js'
import type { MethodFinder } from './method.js'
import type { OpenSettlements } from './open-settlements.js'
import type { Settlements } from './settlements.js'

const RETRY_INTERVAL_MS = 250
const LONGEST_RETRY_MS = 10_000
/** A plugin that fails every time must not bury the operator in settlements to look into. */
const MAX_UNRESOLVED_PER_ACCOUNT = 10

interface Schedule {
  readonly account: Account
  /** The account's own, or else its chain's, which is known only once that has connected. */
  threshold: bigint | undefined
  readonly settleTo: bigint
  intervalTimer?: NodeJS.Timeout
  retryTimer?: NodeJS.Timeout | undefined
  isIntervalDue: boolean
  isSending: boolean
  failures: number
}

/** Decides when to settle and how much: below `settleThreshold`, or every `settleInterval`, up to `settleTo`. */
export class SettlementTriggers {
  readonly #schedules = new Map<string, Schedule>()
  #isStopped = false

  constructor(
    private readonly accounts: Accounts,
    private readonly ledger: Ledger,
    private readonly settlements: Settlements,
    private readonly open: OpenSettlements,
    private readonly methodFor: MethodFinder,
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
    this.checkAll()
  }

  checkAll(): void {
    for (const accountId of this.#schedules.keys()) this.#check(accountId)
  }

  stop(): void {
    this.#isStopped = true
    for (const accountId of this.#schedules.keys()) this.#forget(accountId)
  }

  #watch(account: Account): void {
    this.#forget(account.id)
    if (this.#isStopped) return
    const { settleTo = '0', settleInterval } = account.info.balance ?? {}
    const threshold = limitsOf(account.info).settleThreshold
    if (threshold === undefined && settleInterval === undefined && account.info.chain === undefined) return

    const schedule: Schedule = {
      account,
      threshold,
      settleTo: BigInt(settleTo),
      isIntervalDue: false,
      isSending: false,
      failures: 0,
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
    const { account, settleTo, isIntervalDue } = schedule
    if (account.info.chain !== undefined) schedule.threshold ??= this.methodFor(account)?.threshold
    const { threshold } = schedule

    // Packets in flight are left out. A settlement that may have gone out counts, or it would be paid twice.
    const balance = statement.balance + statement.pendingSettlement
    if (balance >= settleTo || !(isIntervalDue || (threshold !== undefined && balance < threshold))) {
      schedule.isIntervalDue = false
      return
    }

    // Incoming packets in flight have been promised their room under the maximum.
    const ceiling = statement.maximum === undefined ? settleTo : statement.maximum - statement.pendingIncoming
    const amount = this.settlements.payable(account, least(ceiling, settleTo) - balance) ?? 0n
    if (amount > 0n && this.#openCount(account) < MAX_UNRESOLVED_PER_ACCOUNT) void this.#send(schedule, amount)
    else this.#checkLater(schedule)
  }

  #openCount({ id }: Account): number {
    return this.open.of(id).length
  }

  async #send(schedule: Schedule, amount: bigint): Promise<void> {
    const { account } = schedule
    const wasIntervalDue = schedule.isIntervalDue
    const wereOpen = this.#openCount(account)
    schedule.isSending = true
    schedule.isIntervalDue = false
    try {
      await this.settlements.send(account, amount)
      schedule.isSending = false
      schedule.failures = 0
      this.#check(account.id)
    } catch {
      // Either nothing left and it is tried again, or `settlements` has raised an alert.
      schedule.isIntervalDue ||= wasIntervalDue
      clearTimeout(schedule.retryTimer)
      schedule.retryTimer = undefined
      schedule.failures = this.#openCount(account) > wereOpen ? 0 : schedule.failures + 1
      this.#checkLater(schedule, backoffMs(schedule.failures, RETRY_INTERVAL_MS, LONGEST_RETRY_MS), true)
    }
  }

  #checkLater(schedule: Schedule, delayMs = RETRY_INTERVAL_MS, isAfterFailure = false): void {
    if (this.#schedules.get(schedule.account.id) !== schedule) return
    schedule.retryTimer ??= setTimeout(() => {
      schedule.retryTimer = undefined
      // Until now it has counted as under way, so that no packet could set off another attempt.
      if (isAfterFailure) schedule.isSending = false
      this.#check(schedule.account.id)
    }, delayMs)
  }
}
