/** Work is counted in units of one small BTP packet, which takes about 10 µs. */
const BURST = 512
const TRICKLE = 8
const MAX_WAITING = 65_536
/** Guests who flood rest this long for each unit of theirs that a unit of the accounts has matched. */
const REST_MICROSECONDS = 100

/** What all accounts have brought. It belongs to the process, as the event loop does. */
let accountUnits = 0

/** Whoever waits for a job that can be left undone. */
export interface Caller {
  hasLeft(): boolean
  turnAway(): void
}

interface Job {
  readonly cost: number
  readonly run: () => void
  readonly caller: Caller | undefined
  next: Job | undefined
}

/**
 * Keeps one source of work from taking the event loop. Up to a burst in one turn goes through at once. A source that
 * brings more is flooding, and gets a trickle in each turn until it has caught up.
 *
 * An account's turns follow each other without a pause, so it still has all the time that nobody else wants. A guest's
 * smallest job can outweigh a turn's worth of packets, so guests also rest between turns while accounts are at work.
 */
export class Pacer {
  #spent = 0
  #allowance = BURST
  #isTurnWatched = false
  #first: Job | undefined
  #last: Job | undefined
  #waitingCost = 0
  #accountUnitsSeen = 0
  #restOwedMs = 0

  constructor(private readonly source: 'account' | 'guests') {}

  /** Says whether the work may be done now. If not, the caller is to `defer` it. */
  admits(cost: number): boolean {
    if (this.#first !== undefined || this.#spent >= this.#allowance) return false
    this.#spend(cost)
    // Light traffic adds up over several turns, which spares it an immediate for each.
    if (this.#spent >= TRICKLE) this.#watchTurn()
    return true
  }

  /** Jobs run in order, and must not throw. If too many wait, the oldest is turned away, or else runs at once. */
  defer(cost: number, run: () => void, caller?: Caller): void {
    const job = { cost, run, caller, next: undefined }
    if (this.#last === undefined) this.#first = job
    else this.#last.next = job
    this.#last = job
    this.#waitingCost += cost
    if (this.#allowance === BURST) this.#accountUnitsSeen = accountUnits
    this.#allowance = TRICKLE
    this.#watchTurn()
    while (this.#first !== undefined && this.#waitingCost > MAX_WAITING) {
      const oldest = this.#dequeue(this.#first)
      if (oldest.caller === undefined) oldest.run()
      else oldest.caller.turnAway()
    }
  }

  pace(cost: number, run: () => void, caller?: Caller): void {
    if (this.admits(cost)) run()
    else this.defer(cost, run, caller)
  }

  #spend(cost: number): void {
    this.#spent += cost
    if (this.source === 'account') accountUnits += cost
  }

  #dequeue(job: Job): Job {
    this.#first = job.next
    if (job.next === undefined) this.#last = undefined
    this.#waitingCost -= job.cost
    return job
  }

  #watchTurn(): void {
    if (this.#isTurnWatched) return
    this.#isTurnWatched = true
    setImmediate(this.#endTurn)
  }

  readonly #endTurn = (): void => {
    const restMs = this.source === 'guests' && this.#allowance === TRICKLE ? this.#takeRest() : 0
    if (restMs > 0) setTimeout(this.#beginTurn, restMs)
    else this.#beginTurn()
  }

  /** Timers count in whole milliseconds, so a shorter rest is carried over. */
  #takeRest(): number {
    const brought = accountUnits - this.#accountUnitsSeen
    this.#accountUnitsSeen = accountUnits
    this.#restOwedMs += (Math.min(brought, this.#spent) * REST_MICROSECONDS) / 1000
    const restMs = Math.floor(this.#restOwedMs)
    this.#restOwedMs -= restMs
    return restMs
  }

  readonly #beginTurn = (): void => {
    this.#isTurnWatched = false
    this.#spent = 0
    if (this.#first === undefined) this.#allowance = BURST
    else this.#watchTurn()
    while (this.#first !== undefined && this.#spent < TRICKLE) {
      const job = this.#dequeue(this.#first)
      if (job.caller?.hasLeft()) continue
      this.#spend(job.cost)
      job.run()
    }
  }
}
