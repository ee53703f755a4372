import { Standing, TRICKLE } from './standing.js'

const MAX_WAITING = 65_536
/** Past this, sockets are not read again. Each may bring 500 packets at once, so few are let go in a turn. */
const CROWDED = 49_152
const RESUMED_PER_TURN = 16

/** A plugin whose packets pass a pacer, which counts them. The connector counts those of all others. */
export interface Paced {
  readonly isPaced: true
}

export const isPaced = (plugin: object): plugin is Paced => (plugin as Partial<Paced>).isPaced === true

interface Job {
  readonly cost: number
  readonly size: number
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
  #waitingSize = 0
  /** With the units that each socket brought last. */
  readonly #awaitingRoom = new Map<() => void, number>()
  #doneWhileCrowded = 0

  /** Whether a socket is to use `whenRoom` before it brings more. */
  get isCrowded(): boolean {
    return this.#waitingSize > CROWDED || this.#awaitingRoom.size > 0
  }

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

  /** Jobs run in order, and must not throw. Says whether too much waited, so that the oldest ran at once. */
  defer(cost: number, run: () => void, size = cost): boolean {
    const job = { cost, size, run, next: undefined }
    if (this.#last === undefined) this.#first = job
    else this.#last.next = job
    this.#last = job
    this.#waitingSize += size
    this.#watchTurn()
    const overflows = this.#waitingSize > MAX_WAITING
    while (this.#first !== undefined && this.#waitingSize > MAX_WAITING) this.#run(this.#first)
    return overflows
  }

  pace(cost: number, run: () => void, size = cost): void {
    if (this.admits(cost)) run()
    else this.defer(cost, run, size)
  }

  whenRoom(resume: () => void, unitsBrought: number): void {
    this.#awaitingRoom.set(resume, unitsBrought)
    this.#watchTurn()
  }

  stopAwaitingRoom(resume: () => void): void {
    this.#awaitingRoom.delete(resume)
  }

  /** New sockets can keep the account crowded, so the first in line also goes once as much is done as it brought. */
  #resumeSockets(): void {
    const hasRoom = this.#waitingSize <= CROWDED
    this.#doneWhileCrowded = hasRoom ? 0 : this.#doneWhileCrowded + this.#spent
    let resumed = 0
    for (const [resume, unitsBrought] of this.#awaitingRoom) {
      const price = hasRoom ? 0 : unitsBrought
      if (resumed++ === RESUMED_PER_TURN || price > this.#doneWhileCrowded) return
      this.#doneWhileCrowded -= price
      this.#awaitingRoom.delete(resume)
      resume()
    }
    this.#doneWhileCrowded = 0
  }

  #run(oldest: Job): void {
    this.#first = oldest.next
    if (oldest.next === undefined) this.#last = undefined
    this.#waitingSize -= oldest.size
    this.#spent += oldest.cost
    this.#standing.count(oldest.cost)
    oldest.run()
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
    if (this.#first !== undefined || this.isCrowded) this.#watchTurn()
    while (this.#first !== undefined && this.#spent < this.#standing.allowance) this.#run(this.#first)
    if (this.#awaitingRoom.size > 0) this.#resumeSockets()
  }
}
