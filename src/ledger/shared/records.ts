import { describeError } from '../../kit/errors.js'
import type { Logger } from '../../kit/logger.js'
import type { Store, StoreEntry } from '../../kit/store.js'
import { type Attempt, attempt, changesNothing, NOT_AT_HAND, StoredRecords } from '../attempt.js'
import { LedgerError } from '../ledger.js'
import { type Change, type Desk, type Entry, type Records, transactOnce } from '../records.js'
import { Hand, type Slot } from '../slots.js'

/** PostgreSQL indexes no key of much more. */
const MAX_KEY_BYTES = 2000

/** A key that a database refuses, or gives back as another, would hold up every later round. */
const isStorable = (key: string): boolean => Buffer.byteLength(key) <= MAX_KEY_BYTES && !/\p{Surrogate}/u.test(key)

/** A change that waits for its round. */
interface Pending {
  readonly change: Change<unknown>
  readonly hand: Hand
  readonly resolve: (result: unknown) => void
  readonly reject: (error: unknown) => void
}

export interface Evaluation {
  readonly expected: StoreEntry[]
  readonly writes: StoreEntry[]
  readonly entries: Entry[]
  /** Call it if the round was applied. If not, the changes stay for the next. */
  readonly confirm: () => void
}

export interface RecordsOwner {
  readonly failure: () => string | undefined
  readonly wake: () => void
  /** Adds to a change whatever its entries need besides. */
  readonly complete: <Result>(change: Change<Result>) => Change<Result>
}

/**
 * Records that other instances change too. Each round runs the waiting changes on the rows as last seen, and is
 * applied only if those rows still stand. Otherwise it learns the new ones, and the changes run again.
 */
export class SharedRecords extends StoredRecords implements Records {
  /** As the database last showed them. */
  readonly #slots = new Map<string, Slot>()
  /** As the waiting changes are expected to leave them. */
  #drafts = new Map<string, string | undefined>()
  readonly #queue: Pending[] = []
  #gathered: Change<unknown>[] | undefined

  constructor(
    store: Store,
    private readonly owner: RecordsOwner,
    private readonly log: Logger,
  ) {
    super(store)
  }

  get hasWork(): boolean {
    return this.#queue.length > 0
  }

  transact<Result>(change: Change<Result>): Promise<Result> {
    return transactOnce(this, this.owner.failure(), change)
  }

  openDesk(): Desk {
    const hand = new Hand(this.#slots, this.store)
    const sketch = <Result>(change: Change<Result>): Attempt<Result> =>
      attempt(change, (key) => (this.#drafts.has(key) ? (hand.hold(key), this.#drafts.get(key)) : hand.read(key)))

    return {
      rehearse: (change) => hand.whenLoaded(() => sketch(change).result),
      apply: (change) => {
        const made = sketch(change)
        if (changesNothing(made)) return made.result
        for (const [key, text] of made.writes) this.#drafts.set(key, (hand.hold(key), text))
        if (this.#gathered !== undefined) this.#gathered.push(change)
        else
          this.submit(change).catch((error: unknown) =>
            this.log.warn('a change was overtaken. reason=%s', describeError(error)),
          )
        return made.result
      },
      transact: async (change) => {
        // Only so that the round need not wait for the rows. An exception counts once they are known to stand, and
        // the round repeats a read that fails.
        await hand.whenLoaded(() => sketch(this.owner.complete(change))).catch(() => undefined)
        return this.submit(change, hand)
      },
      close: () => hand.release(),
    }
  }

  /** Gives the changes that the step applies, in place of queueing them. */
  gather(step: () => void): Change<unknown>[] {
    const changes: Change<unknown>[] = (this.#gathered = [])
    try {
      step()
      return changes
    } finally {
      this.#gathered = undefined
    }
  }

  /** Puts the change into the next round. `keeper` keeps the rows that it writes. */
  submit<Result>(change: Change<Result>, keeper?: Hand): Promise<Result> {
    const hand = new Hand(this.#slots, this.store)
    const pending = { change: this.owner.complete(change), hand: keeper ?? hand }
    this.owner.wake()
    return new Promise<Result>((resolve, reject) =>
      this.#queue.push({ ...pending, resolve: resolve as (result: unknown) => void, reject }),
    ).finally(() => hand.release())
  }

  /** Gives nothing if a change needs a row that `load` has to bring. */
  evaluate(): Evaluation | undefined {
    const written = new Map<string, string | undefined>()
    const expected = new Map<string, string | undefined>()
    const entries: Entry[] = []
    const verdicts: (() => void)[] = []
    let isComplete = true

    for (const { change, hand, resolve, reject } of this.#queue) {
      const read = (key: string): string | undefined => {
        if (written.has(key) || !isStorable(key)) return written.get(key)
        return expected.set(key, hand.read(key)).get(key)
      }
      try {
        const made = attempt(change, read)
        if (![...made.writes.keys()].every(isStorable)) throw new LedgerError('a name is too long, or is not Unicode.')
        for (const [key, text] of made.writes) written.set(key, (hand.hold(key), text))
        entries.push(...made.entries)
        verdicts.push(() => resolve(made.result))
      } catch (error) {
        if (error === NOT_AT_HAND) isComplete = false
        verdicts.push(() => reject(error))
      }
    }
    if (!isComplete) return undefined

    this.#drafts = new Map(written)
    const confirm = (): void => {
      this.learn([...written])
      this.#queue.splice(0, verdicts.length)
      if (this.#queue.length === 0) this.#drafts.clear()
      for (const give of verdicts) give()
    }
    return { expected: [...expected], writes: [...written], entries, confirm }
  }

  async load(): Promise<void> {
    await Promise.all(this.#queue.map(({ hand }) => hand.load()))
  }

  learn(rows: readonly StoreEntry[]): void {
    for (const [key, text] of rows) {
      const slot = this.#slots.get(key)
      if (slot !== undefined) Object.assign(slot, { text, isLoaded: true })
    }
  }
}
