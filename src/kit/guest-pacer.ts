import { HostLines } from './host-lines.js'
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
/** Two of these are less than a new connection may wait. */
const MAX_PAUSE_MS = 2000
/** Less is let off. A timer takes at least a turn, so a trickle of tiny pauses would never end. */
const LEAST_FURTHER_PAUSE_MS = 5

/** It belongs to the process, or a flood would get a share for each of the pacers that it passes. */
let guestUnits = 0
let accepts = 0

export function countAccept(): void {
  accepts++
}

/** Work for somebody who is not an account, and which can be left undone. */
export interface GuestJob {
  readonly cost: number
  /** Must not throw. */
  run(): void
  hasLeft(): boolean
  turnAway(): void
}

/**
 * Keeps guests from taking the event loop from accounts, and from each other. A guest's smallest job can outweigh a
 * turn's worth of packets, so they rest between turns while accounts are at work.
 */
export class GuestPacer {
  readonly #lines = new HostLines<GuestJob>()
  /** For each host that is paused, the milliseconds that are to follow its present pause. */
  readonly #paused = new Map<string, number>()
  #spent = 0
  #phase: 'idle' | 'working' | 'resting' = 'idle'
  #served: string | undefined
  #sliceEndsAtMs = 0
  #turnBeganAtMs = 0
  #acceptsSeen = accepts
  #accountUnitsSeen = unitsOfAccounts()
  #guestUnitsSeen = guestUnits
  #unmatchedUnits = 0
  #restOwedMs = 0

  /** Past `maxWaiting` jobs, the oldest of the host that has the most is turned away. */
  constructor(private readonly maxWaiting: number) {}

  get waiting(): number {
    return this.#lines.size
  }

  /** Says whether the job has run at once. */
  pace(host: string, job: GuestJob): boolean {
    if (this.#hasRoom() && !this.#lines.has(host) && !this.#paused.has(host)) {
      this.#run(job)
      return true
    }
    this.#lines.add(host, job)
    if (this.#lines.size > this.maxWaiting) this.#turnOneAway()
    return false
  }

  /** Pauses add up. Other hosts are served meanwhile. */
  pause(host: string, ms: number): void {
    const owedMs = this.#paused.get(host)
    if (owedMs === undefined) this.#sitOut(host, Math.min(ms, MAX_PAUSE_MS))
    else this.#paused.set(host, Math.min(owedMs + ms, MAX_PAUSE_MS))
  }

  /** A job has itself led to this many units of an account, and need not make way for those. */
  overlook(units: number): void {
    this.#unmatchedUnits = Math.max(this.#unmatchedUnits - units, -UNITS_CARRIED_OVER)
  }

  turnAllAway(): void {
    while (this.#lines.size > 0) this.#turnOneAway()
  }

  #sitOut(host: string, ms: number): void {
    this.#paused.set(host, 0)
    setTimeout(() => {
      const owedMs = this.#paused.get(host) ?? 0
      if (owedMs >= LEAST_FURTHER_PAUSE_MS) return this.#sitOut(host, owedMs)
      this.#paused.delete(host)
      this.#work()
    }, ms).unref()
  }

  #turnOneAway(): void {
    this.#lines.takeOldest(this.#lines.hostWithMost)?.turnAway()
  }

  #hasRoom(): boolean {
    return this.#phase !== 'resting' && this.#spent < UNITS_PER_TURN
  }

  #work(): void {
    while (this.#hasRoom()) {
      const job = this.#takeNext()
      if (job === undefined) return
      if (!job.hasLeft()) this.#run(job)
    }
  }

  #run(job: GuestJob): void {
    if (this.#phase === 'idle') {
      this.#turnBeganAtMs = performance.now()
      this.#acceptsSeen = accepts
      setImmediate(this.#endTurn)
    }
    this.#phase = 'working'
    this.#spent += job.cost
    guestUnits += job.cost
    job.run()
  }

  #takeNext(): GuestJob | undefined {
    const nowMs = performance.now()
    if (this.#served !== undefined && nowMs >= this.#sliceEndsAtMs) {
      this.#lines.sendToBack(this.#served)
      this.#served = undefined
    }
    for (const host of this.#lines.hosts()) {
      if (this.#paused.has(host)) continue
      if (host !== this.#served) this.#sliceEndsAtMs = nowMs + SLICE_MS
      const job = this.#lines.takeOldest(host)
      this.#served = this.#lines.has(host) ? host : undefined
      return job
    }
    return undefined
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

  /** Node.js accepts one connection in a turn. Unless that outpaces us, callers wait in the kernel's single line. */
  #yieldToAccepts(untilMs: number): void {
    const areMoreComing = accepts > this.#acceptsSeen
    this.#acceptsSeen = accepts
    if (areMoreComing && performance.now() < untilMs) setImmediate(() => this.#yieldToAccepts(untilMs))
    else this.#beginTurn()
  }

  readonly #endTurn = (): void => {
    const [restMs, nowMs] = [this.#takeRest(), performance.now()]
    this.#phase = 'resting'
    if (restMs > 0) setTimeout(this.#beginTurn, restMs)
    else this.#yieldToAccepts(nowMs + (nowMs - this.#turnBeganAtMs))
  }

  readonly #beginTurn = (): void => {
    this.#phase = 'idle'
    this.#spent = 0
    this.#work()
  }
}
