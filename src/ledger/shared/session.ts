import { randomUUID } from 'node:crypto'
import { EventEmitter } from 'node:events'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { backoffMs } from '../../kit/backoff.js'
import { describeError } from '../../kit/errors.js'
import type { Logger } from '../../kit/logger.js'
import type { Round, RoundOutcome, SharedStore } from '../../kit/shared-store.js'
import { CLOSE_TIMEOUT_MS, STALL_MS } from '../group-commit.js'

const HEARTBEAT_MS = 200
export const LEASE_MS = 4000
/** Lets the database's clock run a little faster than ours. */
const LEASE_MARGIN_MS = 250

export type Work = Pick<Round, 'expected' | 'writes' | 'sums' | 'holds' | 'announced'>

export interface Worker {
  hasWork(): boolean
  /** Gives what is to be done now, and the step that takes its outcome. Or nothing, until `load` has run. */
  take(): { readonly work: Work; readonly settle: (outcome: RoundOutcome) => void } | undefined
  load(): Promise<void>
  /** The database has lost writes. No round is sent until this has resolved. */
  recover(): Promise<void>
}

/** One instance's conversation with the database: a round at a time, each repeated until its outcome is known. */
export class Session extends EventEmitter<{ round: [RoundOutcome]; failure: [] }> {
  readonly instanceId = randomUUID()
  /** Shown to the other instances. */
  note = ''
  /** Why the database is not answering, while that is so. */
  failure: string | undefined
  #sequence = 0
  #version: number | undefined
  #inTouchSinceMs = Infinity
  #leaseUntilMs = 0
  #running: Promise<boolean> | undefined
  #isClosing = false
  #isAbandoned = false
  #cutWaitShort: (() => void) | undefined

  constructor(
    private readonly store: SharedStore,
    private readonly worker: Worker,
    private readonly log: Logger,
  ) {
    super()
  }

  /** Whether the database counts this instance as alive right now. */
  get isLeased(): boolean {
    return performance.now() < this.#leaseUntilMs
  }

  /** Whether we have been in touch for so long that whoever is silent is gone, and did not just share an outage. */
  get canJudgeOthers(): boolean {
    return this.isLeased && performance.now() - this.#inTouchSinceMs > LEASE_MS
  }

  /** The first round. Every change from here on will be heard of. Rejects if the database does not answer. */
  async begin(): Promise<void> {
    const work = { expected: [], writes: [], sums: [], holds: [], announced: [] }
    this.#version = (await this.#send(this.#roundFor(work, LEASE_MS))).version
  }

  start(): void {
    this.#running ??= this.#run().catch((error: unknown) => {
      this.halt(`a round's outcome cannot be used: ${describeError(error)}`)
      return false
    })
  }

  wake(): void {
    this.#cutWaitShort?.()
  }

  /** For good. */
  halt(reason: string): void {
    this.log.error('no more is stored until a restart. reason=%s', reason)
    this.#isAbandoned = true
    this.#leaseUntilMs = 0
    this.#fail(reason)
  }

  /** Sends what is left, and gives up the lease. Says whether that got through. */
  async close(): Promise<boolean> {
    this.#isClosing = true
    this.wake()
    const timeout = new AbortController()
    const gaveUp = sleep(this.failure === undefined ? CLOSE_TIMEOUT_MS : STALL_MS, false, timeout).catch(() => false)
    const isDone = await Promise.race([this.#running ?? true, gaveUp])
    timeout.abort()
    this.#isAbandoned = true
    return isDone
  }

  /** Says whether the last round got through. */
  async #run(): Promise<boolean> {
    while (!this.#isAbandoned) {
      // Let the sockets that are readable in this turn join the round.
      await nextTurn()
      if (!this.worker.hasWork() && !this.#isClosing) await this.#rest()
      const isLast = this.#isClosing && !this.worker.hasWork()

      const taken = this.worker.take()
      if (taken === undefined) {
        await this.#insist(() => this.worker.load())
        continue
      }
      const round = this.#roundFor(taken.work, isLast ? 0 : LEASE_MS)
      const outcome = await this.#insist(() => this.#send(round))
      if (outcome === undefined) break
      this.#version = outcome.version
      // Before the grants are handed out, since they were measured against older books.
      if (outcome.hasForgotten) this.#noteLoss()
      taken.settle(outcome)
      this.emit('round', outcome)
      if (isLast) return true
      if (outcome.hasForgotten) await this.#insist(() => this.worker.recover())
    }
    return false
  }

  async #rest(): Promise<void> {
    let timer
    await new Promise<void>((resolve) => (timer = setTimeout((this.#cutWaitShort = resolve), HEARTBEAT_MS)))
    clearTimeout(timer)
    this.#cutWaitShort = undefined
    await nextTurn()
  }

  #roundFor(work: Work, leaseMs: number): Round {
    const { instanceId: instance, note, canJudgeOthers: dropsLapsed } = this
    return { ...work, instance, sequence: ++this.#sequence, leaseMs, note, dropsLapsed, since: this.#version }
  }

  async #send(round: Round): Promise<RoundOutcome> {
    const sentAtMs = performance.now()
    // What we knew of the others when the round was made may not hold after an outage.
    const outcome = await this.store.round({ ...round, dropsLapsed: round.dropsLapsed && this.canJudgeOthers })
    if (this.#isAbandoned || outcome.hasForgotten) return outcome
    if (!this.isLeased || this.failure !== undefined) this.#inTouchSinceMs = performance.now()
    this.#leaseUntilMs = sentAtMs + round.leaseMs - LEASE_MARGIN_MS
    if (this.failure !== undefined) this.log.info('the store takes writes again; accepting packets.')
    this.failure = undefined
    return outcome
  }

  /** Gives `undefined` only once the session has been given up. */
  async #insist<Result>(call: () => Promise<Result>): Promise<Result | undefined> {
    for (let failures = 1; !this.#isAbandoned; failures++) {
      const watchdog = setTimeout(() => this.#fail(`a round has taken more than ${STALL_MS} ms`), STALL_MS).unref()
      try {
        return await call()
      } catch (error) {
        this.#fail(describeError(error))
      } finally {
        clearTimeout(watchdog)
      }
      await sleep(backoffMs(failures, 20, 500))
    }
    return undefined
  }

  #noteLoss(): void {
    this.log.error('the database has lost writes that it had acknowledged.')
    this.#fail('the books must be read again')
  }

  #fail(reason: string): void {
    if (this.failure === undefined) this.log.error('the store is failing; refusing packets. error=%s', reason)
    this.failure = reason
    this.#inTouchSinceMs = Infinity
    this.emit('failure')
  }
}
