import { randomUUID } from 'node:crypto'
import type { Duty } from '../core/cluster.js'
import { describeError } from '../kit/errors.js'
import { HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { type Records, Table, type Transaction } from '../ledger/records.js'
import type { Session } from '../ledger/shared/session.js'

interface Lease {
  readonly holder: string
  /** New each time that it is taken. A change that expects this row to stand is thereby fenced. */
  readonly term: string
}

export const LEASES = new Table<Lease>('!lease:')
const NAME = 'leader'
const RETRY_MS = 1000

/** Takes the lead when nobody who is alive has it, and gives it up the moment that our own lease is in doubt. */
export class Leadership {
  readonly duties: Duty[] = []
  /** As last heard. */
  #lease: Lease | undefined
  #term: { readonly id: string; readonly ending: AbortController } | undefined
  #claiming: Promise<void> | undefined
  #notBeforeMs = Infinity

  constructor(
    private readonly session: Session,
    private readonly records: Records,
    private readonly log: Logger,
  ) {}

  get isLeading(): boolean {
    return this.#term !== undefined && this.session.isLeased
  }

  get leaderId(): string | undefined {
    return this.#lease?.holder
  }

  readonly fence = (transaction: Transaction): void => {
    const lease = transaction.get(LEASES, NAME)
    if (lease === undefined || lease.term !== this.#term?.id) throw new HttpError(503, 'this instance no longer leads.')
  }

  async start(alive: ReadonlySet<string>): Promise<void> {
    const stored = await this.records.read(LEASES, NAME)
    this.#lease ??= stored
    this.#notBeforeMs = 0
    this.consider(alive)
    await this.#claiming
  }

  /** Takes the row's new text. */
  hear(text: string | undefined): void {
    this.#lease = text === undefined ? undefined : LEASES.parse(text)
    if (this.#lease?.term !== this.#term?.id) this.resign()
  }

  consider(alive: ReadonlySet<string>): void {
    const holder = this.#lease?.holder
    const isTaken = holder !== undefined && holder !== this.session.instanceId && alive.has(holder)
    if (isTaken || this.#term !== undefined || performance.now() < this.#notBeforeMs) return
    this.#claiming ??= this.#claim()
      .catch((error: unknown) => {
        this.log.warn('could not take the lead. error=%s', describeError(error))
        this.#notBeforeMs = Math.max(this.#notBeforeMs, performance.now() + RETRY_MS)
        this.resign()
      })
      .finally(() => (this.#claiming = undefined))
  }

  resign(): void {
    const term = this.#term
    this.#term = undefined
    if (term === undefined) return
    this.log.info('no longer leading.')
    term.ending.abort()
  }

  stop(): void {
    this.#notBeforeMs = Infinity
    this.resign()
  }

  async #claim(): Promise<void> {
    const [seen, own] = [this.#lease, { holder: this.session.instanceId, term: randomUUID() }]
    await this.records.transact((transaction) => {
      if (transaction.get(LEASES, NAME)?.term === seen?.term) transaction.put(LEASES, NAME, own)
    })
    // The round that stored it has also brought the row as it stands.
    if (this.#lease?.term !== own.term || this.#notBeforeMs === Infinity) return

    const term = (this.#term = { id: own.term, ending: new AbortController() })
    this.log.info('leading the cluster.')
    // All in this turn: requests for the leader are taken from now on.
    await Promise.all(this.duties.map(async (duty) => duty(term.ending.signal)))
  }
}
