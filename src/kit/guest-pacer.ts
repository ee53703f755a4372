import { unitsOfAccounts } from './standing.js'

/** In the units of an account's pacer. */
const UNITS_PER_TURN = 64
/** Guests rest this long for each unit of the accounts, up to half as many as guests have spent. */
const REST_MICROSECONDS = 200
/** A rest is also for what the guests of other pacers have spent since the last, as far as this. */
const UNITS_RESTED_FOR = 256
/** A shorter rest is carried over: accounts need some turns to themselves to get up to speed. */
const SHORTEST_REST_MS = 4
/** Accounts bring their units in batches, so some are kept for the guests' next turn. */
const UNITS_CARRIED_OVER = 64
/** Addresses take turns by time, since the jobs of one may be many times harder than another's. */
const SLICE_MS = 2

/** It belongs to the process, or a flood would get a share for each of the pacers that it passes. */
let guestUnits = 0

/** Work for somebody who is not an account, and which can be left undone. */
export interface GuestJob {
  readonly cost: number
  /** Must not throw. */
  run(): void
  hasLeft(): boolean
  turnAway(): void
}

interface GuestPacerOptions {
  /** Past this many jobs, the oldest of the host that has the most is turned away. */
  readonly maxWaiting: number
  readonly skipsEverySecondTurn: boolean
}

/** One host commonly has all the IPv6 addresses that share their first 64 bits. */
function hostOf(address: string): string {
  if (address.includes('.')) return address
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean))
  const zeros = Array<string>(8 - head.length - tail.length).fill('0')
  return [...head, ...zeros, ...tail].slice(0, 4).join(':')
}

/**
 * Keeps guests from taking the event loop from accounts, and from each other. A guest's smallest job can outweigh a
 * turn's worth of packets, so they rest between turns while accounts are at work.
 */
export class GuestPacer {
  /** A line of jobs for each host. None is empty, and the first is being served. */
  readonly #lines = new Map<string, GuestJob[]>()
  #waiting = 0
  #spent = 0
  #phase: 'idle' | 'working' | 'resting' = 'idle'
  #served: string | undefined
  #sliceEndsAtMs = 0
  #accountUnitsSeen = unitsOfAccounts()
  #guestUnitsSeen = guestUnits
  #unmatchedUnits = 0
  #restOwedMs = 0

  constructor(private readonly options: GuestPacerOptions) {}

  /** Says whether the job has run at once. */
  pace(address: string | undefined, job: GuestJob): boolean {
    const isFree = this.#waiting === 0 && this.#phase !== 'resting' && this.#spent < UNITS_PER_TURN
    if (isFree) this.#run(job)
    else this.#enqueue(hostOf(address ?? ''), job)
    return isFree
  }

  /** A job has itself led to this many units of an account, and need not make way for those. */
  overlook(units: number): void {
    this.#unmatchedUnits = Math.max(this.#unmatchedUnits - units, -UNITS_CARRIED_OVER)
  }

  turnAllAway(): void {
    const jobs = [...this.#lines.values()].flat()
    this.#lines.clear()
    this.#waiting = 0
    for (const job of jobs) job.turnAway()
  }

  #enqueue(host: string, job: GuestJob): void {
    const line = this.#lines.get(host)
    if (line === undefined) this.#lines.set(host, [job])
    else line.push(job)
    if (++this.#waiting > this.options.maxWaiting) this.#takeFrom(this.#hostWithMost())?.turnAway()
  }

  #run(job: GuestJob): void {
    if (this.#phase === 'idle') setImmediate(this.#endTurn)
    this.#phase = 'working'
    this.#spent += job.cost
    guestUnits += job.cost
    job.run()
  }

  #hostWithMost(): string {
    let [most, mostJobs] = ['', 0]
    for (const [host, { length }] of this.#lines) if (length > mostJobs) [most, mostJobs] = [host, length]
    return most
  }

  #takeFrom(host: string): GuestJob | undefined {
    const line = this.#lines.get(host)
    if (line?.length === 1) this.#lines.delete(host)
    this.#waiting--
    return line?.shift()
  }

  #takeNext(): GuestJob | undefined {
    const [first] = this.#lines
    if (first === undefined) return undefined
    const [host, line] = first
    const nowMs = performance.now()
    if (host === this.#served && nowMs >= this.#sliceEndsAtMs) {
      this.#served = undefined
      this.#lines.delete(host)
      this.#lines.set(host, line)
      return this.#takeNext()
    }
    if (host !== this.#served) this.#sliceEndsAtMs = nowMs + SLICE_MS
    this.#served = line.length > 1 ? host : undefined
    return this.#takeFrom(host)
  }

  #takeRest(): number {
    const brought = unitsOfAccounts() - this.#accountUnitsSeen
    this.#accountUnitsSeen += brought
    const spent = Math.min(guestUnits - this.#guestUnitsSeen, UNITS_RESTED_FOR)
    this.#guestUnitsSeen = guestUnits
    const matched = Math.max(0, Math.min(this.#unmatchedUnits + brought, spent / 2))
    this.#unmatchedUnits = Math.min(this.#unmatchedUnits + brought - matched, UNITS_CARRIED_OVER)
    this.#restOwedMs += (matched * REST_MICROSECONDS) / 1000
    const restMs = this.#restOwedMs < SHORTEST_REST_MS ? 0 : Math.floor(this.#restOwedMs)
    this.#restOwedMs -= restMs
    return restMs
  }

  readonly #endTurn = (): void => {
    const restMs = this.#takeRest()
    this.#phase = 'resting'
    if (restMs > 0) setTimeout(this.#beginTurn, restMs)
    else if (this.options.skipsEverySecondTurn && this.#waiting > 0) setImmediate(this.#beginTurn)
    else this.#beginTurn()
  }

  readonly #beginTurn = (): void => {
    this.#phase = 'idle'
    this.#spent = 0
    while (this.#spent < UNITS_PER_TURN) {
      const job = this.#takeNext()
      if (job === undefined) return
      if (!job.hasLeft()) this.#run(job)
    }
  }
}
