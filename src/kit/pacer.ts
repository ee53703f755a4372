/** Work is counted in units of one small BTP packet, which takes about 10 µs. */
const BURST = 512
const TRICKLE = 16
const MAX_WAITING = 65_536

interface Job {
  readonly cost: number
  readonly run: () => void
  next: Job | undefined
}

/**
 * Keeps one source of work from taking the event loop. Up to a burst in one turn goes through at once. A source that
 * brings more is flooding, and gets a trickle in each turn until it has caught up. Turns follow each other without a
 * pause, so it still has all the time that nobody else wants.
 */
export class Pacer {
  #spent = 0
  #allowance = BURST
  #isTurnWatched = false
  #first: Job | undefined
  #last: Job | undefined
  #waitingCost = 0

  /** Says whether the work may be done now. If not, the caller is to `defer` it. */
  admits(cost: number): boolean {
    if (this.#first !== undefined || this.#spent >= this.#allowance) return false
    this.#spent += cost
    // Light traffic adds up over several turns, which spares it an immediate for each.
    if (this.#spent >= TRICKLE) this.#watchTurn()
    return true
  }

  /** Jobs run in order, and must not throw. If too many wait, the oldest run at once. */
  defer(cost: number, run: () => void): void {
    const job = { cost, run, next: undefined }
    if (this.#last === undefined) this.#first = job
    else this.#last.next = job
    this.#last = job
    this.#waitingCost += cost
    this.#allowance = TRICKLE
    this.#watchTurn()
    while (this.#first !== undefined && this.#waitingCost > MAX_WAITING) this.#run(this.#first)
  }

  pace(cost: number, run: () => void): void {
    if (this.admits(cost)) run()
    else this.defer(cost, run)
  }

  #run(job: Job): void {
    this.#first = job.next
    if (job.next === undefined) this.#last = undefined
    this.#waitingCost -= job.cost
    job.run()
  }

  #watchTurn(): void {
    if (this.#isTurnWatched) return
    this.#isTurnWatched = true
    setImmediate(this.#endTurn)
  }

  readonly #endTurn = (): void => {
    this.#isTurnWatched = false
    this.#spent = 0
    if (this.#first === undefined) {
      this.#allowance = BURST
      return
    }
    this.#watchTurn()
    for (let job: Job | undefined = this.#first; job !== undefined && this.#spent < TRICKLE; job = this.#first) {
      this.#spent += job.cost
      this.#run(job)
    }
  }
}
