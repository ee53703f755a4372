import type { Store } from '../kit/store.js'
import { NOT_AT_HAND } from './attempt.js'

/** A row in memory. */
export interface Slot {
  text: string | undefined
  isLoaded: boolean
  loading: Promise<void> | undefined
  users: number
}

/** One user's share of the rows in memory, each of which stays only while some hand holds it. */
export class Hand {
  readonly #held = new Map<string, Slot>()

  constructor(
    private readonly slots: Map<string, Slot>,
    private readonly store: Store,
  ) {}

  hold(key: string): Slot {
    let slot = this.#held.get(key)
    if (slot !== undefined) return slot
    slot = this.slots.get(key) ?? { text: undefined, isLoaded: false, loading: undefined, users: 0 }
    slot.users++
    this.slots.set(key, slot)
    this.#held.set(key, slot)
    return slot
  }

  /** Throws `NOT_AT_HAND` for a row that `load` has yet to bring. */
  read(key: string): string | undefined {
    const { isLoaded, text } = this.hold(key)
    if (!isLoaded) throw NOT_AT_HAND
    return text
  }

  set(key: string, text: string | undefined): void {
    Object.assign(this.hold(key), { text, isLoaded: true })
  }

  async load(): Promise<void> {
    await Promise.all(
      [...this.#held].flatMap(([key, slot]) => (slot.isLoaded ? [] : (slot.loading ??= this.#fetch(key, slot)))),
    )
  }

  /** Repeats the step, which must not pause, until it finds all its rows at hand. */
  async whenLoaded<Result>(step: () => Result): Promise<Result> {
    for (;;) {
      try {
        return step()
      } catch (error) {
        if (error !== NOT_AT_HAND) throw error
      }
      await this.load()
    }
  }

  release(): void {
    for (const [key, slot] of this.#held) if (--slot.users === 0) this.slots.delete(key)
    this.#held.clear()
  }

  async #fetch(key: string, slot: Slot): Promise<void> {
    const text = await this.store.get(key).finally(() => (slot.loading = undefined))
    // A write may have come first, and is the newer.
    if (!slot.isLoaded) Object.assign(slot, { text, isLoaded: true })
  }
}
