import { Standing, TRICKLE } from './standing.js'

const MAX_WAITING = 65_536

interface Job {
  readonly cost: number
  readonly run: () => void
  next: Job | undefined
}

/**
 * Keeps one account from taking the event loop. What is beyond its allowance waits for the next turn. Turns follow each
 * other without a pause, so it still has all the time that nobody else wants.
 */
export class Pacer {
  readonly #standing = new Standing()
  #spent = 0
  #isTurnWatched = false
  #first: Job | undefined
  #last: Job | undefined
  #waitingCost = 0

  /** Says whether the work may be done now. If not, the caller is to `defer` it. */
  admits(cost: number): boolean {
    if (!this.admitsChatter(cost)) return false
    this.#standing.count(cost)
    return true
  }

  /** The same for work that nobody need make way for, such as the pongs of idle clients. */
  admitsChatter(cost: number): boolean {
    if (this.#first !== undefined || this.#spent >= this.#standing.allowance) return false
    this.#spent += cost
    // Light traffic adds up over several turns, which spares it an immediate for each.
    if (this.#spent >= TRICKLE) this.#watchTurn()
    return true
  }

  /** Jobs run in order, and must not throw. If too many wait, the oldest runs at once. */
  defer(cost: number, run: () => void): void {
    const job = { cost, run, next: undefined }
    if (this.#last === undefined) this.#first = job
    else this.#last.next = job
    this.#last = job
    this.#waitingCost += cost
    this.#watchTurn()
    while (this.#first !== undefined && this.#waitingCost > MAX_WAITING) this.#dequeue(this.#first).run()
  }

  pace(cost: number, run: () => void): void {
    if (this.admits(cost)) run()
    else this.defer(cost, run)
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
    setImmediate(this.#beginTurn)
  }

  readonly #beginTurn = (): void => {
    this.#standing.endTurn(this.#spent)
    this.#isTurnWatched = false
    this.#spent = 0
    if (this.#first !== undefined) this.#watchTurn()
    while (this.#first !== undefined && this.#spent < this.#standing.allowance) {
      const job = this.#dequeue(this.#first)
      this.#spent += job.cost
      this.#standing.count(job.cost)
      job.run()
    }
  }
}
