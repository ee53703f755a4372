import { setImmediate as nextTurn } from 'node:timers/promises'
import { backoffMs } from '../kit/backoff.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import type { Store, StoreEntry } from '../kit/store.js'

// A write that hangs loses money just as one that fails, since fulfilled packets expire while they wait for it.
export const STALL_MS = 2000
export const CLOSE_TIMEOUT_MS = 10_000
const FIRST_RETRY_MS = 50
const LONGEST_RETRY_MS = 1000

/** Something in memory that is stored as it stands when its group is written. */
export interface Row {
  readonly key: string
  isQueued: boolean
  serialize(): string
}

export interface RowOwner {
  encode(rows: readonly Row[]): StoreEntry[]
  onStored(rows: readonly Row[]): void
}

class Group {
  readonly rows: Row[] = []
  readonly records = new Map<string, string | undefined>()
  markStored!: () => void
  readonly stored = new Promise<void>((resolve) => (this.markStored = resolve))
}

/**
 * Writes changes to the store in groups: whatever comes up during one write goes into the next, as one atomic
 * batch. Rows hold totals rather than differences, so repeating a write that may have landed does no harm.
 */
export class GroupCommit {
  /** Why the store is not taking writes, while that is so. */
  failure: string | undefined
  #unwritten = new Map<string, string | undefined>()
  #next: Group | undefined
  #writing: Promise<void> | undefined
  #isClosing = false
  #cutRetryWaitShort: (() => void) | undefined

  constructor(
    private readonly store: Store,
    private readonly log: Logger,
    private readonly owner: RowOwner,
  ) {}

  addRow(row: Row): void {
    if (row.isQueued) return
    row.isQueued = true
    this.#group().rows.push(row)
  }

  addRecord([key, value]: StoreEntry): void {
    this.#group().records.set(key, value)
  }

  /** Resolves once all that was added so far is stored. While the store fails it keeps waiting. */
  stored(): Promise<void> {
    return this.#group().stored
  }

  /** Gives what is unwritten one last try. */
  async close(): Promise<void> {
    this.#isClosing = true
    this.#cutRetryWaitShort?.()
    let timer
    await Promise.race([this.#writing, new Promise((giveUp) => (timer = setTimeout(giveUp, CLOSE_TIMEOUT_MS)))])
    clearTimeout(timer)
    if (this.failure === undefined) return

    // The log is the last place where the operator can find these figures.
    if (this.#next !== undefined) this.#take(this.#next)
    for (const [key, value] of this.#unwritten) this.log.error('not stored. key=%s value=%s', key, value ?? '(deleted)')
    throw new Error(`the latest changes to the books are not stored: ${this.failure}`)
  }

  #group(): Group {
    this.#next ??= new Group()
    this.#writing ??= this.#writeGroups()
    return this.#next
  }

  async #writeGroups(): Promise<void> {
    let groups: Group[] = []

    for (let failures = 0; this.#next !== undefined || groups.length > 0;) {
      // Let the sockets that are readable in this turn join the group.
      await nextTurn()
      const isLastTry = this.#isClosing
      if (this.#next !== undefined) groups.push(this.#take(this.#next))

      if (await this.#write([...this.#unwritten])) {
        for (const group of groups) {
          group.markStored()
          this.owner.onStored(group.rows)
        }
        groups = []
        this.#unwritten = new Map()
        failures = 0
      } else if (isLastTry) {
        // `#writing` stays set: a later group written without this one would unbalance the books.
        return
      } else {
        await this.#waitToRetry(++failures)
      }
    }
    this.#writing = undefined
  }

  #take(group: Group): Group {
    this.#next = undefined
    for (const row of group.rows) row.isQueued = false
    for (const [key, value] of [...this.owner.encode(group.rows), ...group.records]) this.#unwritten.set(key, value)
    return group
  }

  async #write(writes: StoreEntry[]): Promise<boolean> {
    const watchdog = setTimeout(() => this.#fail(`a write has taken more than ${STALL_MS} ms`), STALL_MS)
    try {
      await this.store.batch(writes)
      if (this.failure !== undefined) this.log.info('the store takes writes again; accepting packets.')
      this.failure = undefined
      return true
    } catch (error) {
      this.#fail(describeError(error))
      return false
    } finally {
      clearTimeout(watchdog)
    }
  }

  #fail(reason: string): void {
    if (this.failure === undefined) this.log.error('the store is failing; refusing packets. error=%s', reason)
    this.failure = reason
  }

  #waitToRetry(failures: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.#isClosing ? 0 : backoffMs(failures, FIRST_RETRY_MS, LONGEST_RETRY_MS))
      this.#cutRetryWaitShort = () => {
        clearTimeout(timer)
        resolve()
      }
    })
  }
}
