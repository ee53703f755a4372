import { randomUUID } from 'node:crypto'
import { isSameRoute, type Route } from './route.js'

/** Kept for peers that come back after a break, and would otherwise need the whole table again. */
const SPARE_WITHDRAWALS = 1000
/** Not even a peer that is still reading holds more than this in memory. */
const MAX_WITHDRAWALS = 2_000_000
/** Keeps one compaction from holding up packets. */
const MAX_FORGOTTEN_AT_ONCE = 50_000
/** An epoch has 32 bits on the wire. */
const RENUMBER_AT_EPOCH = 2 ** 31

export interface LogEntry {
  epoch: number
  readonly prefix: string
  /** Absent if the prefix is withdrawn. */
  readonly route: Route | undefined
  isSuperseded: boolean
}

/** What we announce, as numbered changes. A peer catches up by reading on from the last epoch that it has. */
export class EpochLog {
  tableId: string = randomUUID()
  currentEpoch = 0
  /** Withdrawals before this epoch may be forgotten, so a peer that is further behind must start afresh. */
  completeFromEpoch = 0
  readonly #latest = new Map<string, LogEntry>()
  #entries: LogEntry[] = []
  #withdrawals = 0
  readonly #listeners = new Set<() => void>()

  get length(): number {
    return this.#entries.length
  }

  get(prefix: string): LogEntry | undefined {
    return this.#latest.get(prefix)
  }

  set(prefix: string, route: Route | undefined): void {
    const previous = this.#latest.get(prefix)
    if (isSameRoute(previous?.route, route)) return
    if (previous !== undefined) {
      previous.isSuperseded = true
      if (previous.route === undefined) this.#withdrawals--
    }
    if (route === undefined) this.#withdrawals++

    const entry = { epoch: this.currentEpoch++, prefix, route, isSuperseded: false }
    this.#latest.set(prefix, entry)
    this.#entries.push(entry)
    if (this.#entries.length > 2 * this.#latest.size) this.#entries = this.#entries.filter((kept) => !kept.isSuperseded)
    for (const listener of this.#listeners) listener()
  }

  /** Gives a function that ends the subscription. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  /** The entries that still hold, from this epoch on. It is a view of this moment, to be read at once. */
  *since(epoch: number): Generator<LogEntry> {
    const entries = this.#entries
    let low = 0
    for (let high = entries.length; low < high;) {
      const middle = (low + high) >>> 1
      if ((entries[middle]?.epoch ?? 0) < epoch) low = middle + 1
      else high = middle
    }
    for (let entry; (entry = entries[low++]) !== undefined;) if (!entry.isSuperseded) yield entry
  }

  /** Starts the numbers again before they run out. Says whether it did, since every peer must then start afresh. */
  renumberIfDue(): boolean {
    if (this.currentEpoch < RENUMBER_AT_EPOCH) return false
    this.tableId = randomUUID()
    this.currentEpoch = this.completeFromEpoch = 0
    for (const entry of this.#entries) entry.epoch = this.currentEpoch++
    return true
  }

  /** Forgets withdrawals that every peer who is listening has read. */
  compact(readByAllBefore: number): void {
    if (this.#withdrawals <= 2 * SPARE_WITHDRAWALS) return
    const keptFromEpoch = this.#withdrawals > MAX_WITHDRAWALS ? this.currentEpoch : readByAllBefore
    const spared = Math.max(SPARE_WITHDRAWALS, Math.min(this.#withdrawals - MAX_FORGOTTEN_AT_ONCE, MAX_WITHDRAWALS))
    if (keptFromEpoch <= this.completeFromEpoch) return

    this.#entries = this.#entries.filter(({ epoch, prefix, route, isSuperseded }) => {
      if (isSuperseded) return false
      if (route !== undefined || epoch >= keptFromEpoch || this.#withdrawals <= spared) return true
      this.#latest.delete(prefix)
      this.#withdrawals--
      this.completeFromEpoch = epoch + 1
      return false
    })
  }
}
