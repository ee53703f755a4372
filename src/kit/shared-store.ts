import type { Store, StoreEntry } from './store.js'

/** Adds to fields of a JSON row. A field keeps its type: a whole number of any size as text, or a small number. */
export interface Sum {
  readonly key: string
  /** The row, if there is none yet. */
  readonly initial: string
  readonly add: Readonly<Record<string, string>>
}

/** One direction of an instance's holds on an account. All are whole numbers as text. */
export interface HoldSide {
  /** What the instance holds already. It replaces the earlier figure, and is never refused. */
  readonly held: string
  /** Each is granted whole, in order, if it fits within the limit beside every instance's holds. */
  readonly wanted: readonly string[]
  readonly limit: string
}

/**
 * Incoming room is `limit - balance - pendingSettlement`, and outgoing room `balance - limit`, by the fields of the
 * row at `key` once the round's sums are in it. Without that row, nothing is granted.
 */
export interface Hold {
  readonly key: string
  /** By the database's clock, they lapse this long from now. */
  readonly forMs: number
  readonly incoming: HoldSide
  readonly outgoing: HoldSide
}

/** All that one instance has to say to the database at one moment. It is applied whole or not at all. */
export interface Round {
  readonly instance: string
  /** One more than the last. A round that is sent again changes nothing, and gets the same verdict. */
  readonly sequence: number
  /** The instance counts as alive for this long from now, whatever the verdict. */
  readonly leaseMs: number
  /** For the other instances to read. */
  readonly note: string
  /** False while others may only have been cut off as we were, so that their lapsed holds still count. */
  readonly dropsLapsed: boolean
  /** The version that the instance has seen. `undefined` asks for no changes, only the version. */
  readonly since: number | undefined
  readonly expected: readonly StoreEntry[]
  readonly writes: readonly StoreEntry[]
  readonly sums: readonly Sum[]
  readonly holds: readonly Hold[]
  /** The keys whose change every instance is to hear of. */
  readonly announced: readonly string[]
}

export interface RoundOutcome {
  /** False if an expected value was not there, or another instance that has been unlucky in that way goes first. */
  readonly isApplied: boolean
  /** A 1 or a 0 for each wanted amount: hold by hold, incoming before outgoing. */
  readonly granted: string
  /** The present values of the expected keys that had others. */
  readonly conflicts: readonly StoreEntry[]
  readonly version: number
  /** The present values of the keys announced after `since`, by anyone. */
  readonly changes: readonly StoreEntry[]
  /** Those that are alive, with their notes. */
  readonly instances: readonly (readonly [instance: string, note: string])[]
  /** The database does not remember this instance's previous round. A repeat of the round says so again. */
  readonly hasForgotten: boolean
}

/** A store that several connectors can use at once, since it can do the deciding itself. */
export interface SharedStore extends Store {
  /** Durable once it resolves. If it rejects, the very same round is sent again. */
  round(round: Round): Promise<RoundOutcome>
  /** This machine's address on the way to the database, once open. */
  readonly localAddress: string | undefined
}

/** How long an instance whose expected values were not there has the records to itself, so that it cannot starve. */
export const PRECEDENCE_MS = 100
/** How long a dead instance's last round is remembered. */
export const REMEMBERED_MS = 7 * 86_400_000
