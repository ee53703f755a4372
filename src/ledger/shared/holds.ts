import type { Hold, HoldSide } from '../../kit/shared-store.js'
import type { Book } from '../book.js'
import type { Side } from '../journal.js'

const SIDES = ['pendingIncoming', 'pendingOutgoing'] as const
/** After a packet's expiry, for its outcome to reach the database. */
const GRACE_MS = 2000

interface Want {
  readonly amount: bigint
  /** Cleared once it has been called. */
  answer: ((isGranted: boolean) => void) | undefined
}

interface SideState {
  wants: Want[]
  /** Near the limit each packet is asked for by itself. Elsewhere their sum is, which costs the database less. */
  isTight: boolean
  /** What the database has of ours. */
  told: bigint
}

type BookState = Record<Side, SideState>

interface Asked {
  readonly book: Book
  readonly side: Side
  readonly state: SideState
  readonly held: bigint
  readonly lots: Want[][]
}

const limitOf = (book: Book, side: Side): bigint | undefined =>
  side === 'pendingIncoming' ? book.maximum : book.minimum
const sumOf = (wants: readonly Want[]): bigint => wants.reduce((sum, { amount }) => sum + amount, 0n)

function heldOn(book: Book, side: Side): bigint {
  if (limitOf(book, side) === undefined) return 0n
  return side === 'pendingIncoming' ? book.pendingIncoming : book.pendingOutgoing + book.revocable
}

function refuse(want: Want): void {
  want.answer?.(false)
  want.answer = undefined
}

/** This instance's holds, which the database grants and keeps as one total for each account and side. */
export class Holds {
  /** The books that hold or want something. */
  readonly #states = new Map<Book, BookState>()
  /** The latest expiry among each book's packets. */
  readonly #untilMs = new Map<Book, number>()
  #asked: Asked[] = []
  #mustRepeat = false

  /** A packet may live for a year, but is not waited for longer than `longestMs`. */
  constructor(private readonly longestMs: number) {}

  get hasWork(): boolean {
    for (const [book, state] of this.#states) if (this.#hasNews(book, state)) return true
    return false
  }

  /** Where there is no limit, there is nothing to ask. */
  reserve(book: Book, side: Side, amount: bigint, expiresAtMs: number): true | Promise<boolean> {
    // Also for a packet that needs no hold now: its charge is held against the minimum for as long as it is revocable.
    const untilMs = Math.min(expiresAtMs, Date.now() + this.longestMs)
    if (untilMs > (this.#untilMs.get(book) ?? 0)) this.#untilMs.set(book, untilMs)
    if (limitOf(book, side) === undefined) {
      book[side] += amount
      return true
    }
    const state = this.track(book)
    return new Promise((answer) => state[side].wants.push({ amount, answer }))
  }

  /** From now on the database is told of whatever the book holds. */
  track(book: Book): BookState {
    let state = this.#states.get(book)
    if (state === undefined) {
      const fresh = (): SideState => ({ wants: [], isTight: false, told: 0n })
      this.#states.set(book, (state = { pendingIncoming: fresh(), pendingOutgoing: fresh() }))
    }
    return state
  }

  take(): Hold[] {
    const holds: Hold[] = []
    for (const [book, state] of this.#states) {
      if (this.#hasNews(book, state)) {
        const forMs = Math.max((this.#untilMs.get(book) ?? 0) - Date.now(), 0) + GRACE_MS
        holds.push({
          key: book.key,
          forMs,
          incoming: this.#ask(book, 'pendingIncoming', state),
          outgoing: this.#ask(book, 'pendingOutgoing', state),
        })
      } else if (SIDES.every((side) => state[side].told === 0n)) this.#states.delete(book)
    }
    this.#mustRepeat = false
    return holds
  }

  /** `granted` is `undefined` if the round was not applied. */
  settle(granted: string | undefined): void {
    let place = 0
    for (const { book, side, state, held, lots } of this.#asked.splice(0)) {
      if (granted === undefined) {
        state.wants = [...lots.flat().filter(({ answer }) => answer !== undefined), ...state.wants]
        this.#mustRepeat = true
        continue
      }
      state.told = held
      if (lots.length > 0) state.isTight = false
      for (const lot of lots) {
        if (granted[place++] === '1') grant(book, side, state, lot)
        else {
          state.isTight = true
          if (lot.length === 1) lot.forEach(refuse)
          else state.wants = [...lot.filter(({ answer }) => answer !== undefined), ...state.wants]
        }
      }
    }
  }

  /** The database is away. What we hold may lapse meanwhile, and is stated again afterwards. */
  refuseAll(): void {
    for (const { lots } of this.#asked) lots.flat().forEach(refuse)
    for (const state of this.#states.values()) for (const side of SIDES) state[side].wants.splice(0).forEach(refuse)
    this.#mustRepeat = true
  }

  #hasNews(book: Book, state: BookState): boolean {
    return (
      this.#mustRepeat || SIDES.some((side) => state[side].wants.length > 0 || state[side].told !== heldOn(book, side))
    )
  }

  #ask(book: Book, side: Side, { [side]: state }: BookState): HoldSide {
    const limit = limitOf(book, side)
    const wants = state.wants.splice(0)
    // The limit has been lifted since they asked.
    if (limit === undefined) grant(book, side, state, wants.splice(0))
    const lots = state.isTight || wants.length === 0 ? wants.map((want) => [want]) : [wants]
    const held = heldOn(book, side)
    this.#asked.push({ book, side, state, held, lots })
    return { held: held.toString(), wanted: lots.map((lot) => sumOf(lot).toString()), limit: (limit ?? 0n).toString() }
  }
}

function grant(book: Book, side: Side, state: SideState, lot: readonly Want[]): void {
  for (const { amount, answer } of lot) {
    state.told += amount
    if (answer === undefined) continue
    book[side] += amount
    answer(true)
  }
}
