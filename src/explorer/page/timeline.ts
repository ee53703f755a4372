import type { Tick, Totals } from '../shared/messages.js'

export const SLOT_COUNT = 60
/** A slot's length in ticks of one second, by the span that all the slots then cover. */
export const SPANS = { '1 min': 1, '10 min': 10, '1 hour': 60 } as const

const TICK_MS = 1000

/** The sum of some ticks. */
export class Slot {
  atMs = 0
  elapsedMs = 0
  fulfilled = 0
  rejected = 0
  readonly rejects = new Map<string, number>()
  readonly latencies = new Map<number, number>()

  add({ fulfilled, rejects, latencies }: Totals, atMs: number, elapsedMs: number): void {
    this.atMs = atMs
    this.elapsedMs += elapsedMs
    this.fulfilled += fulfilled
    for (const [code, count] of rejects) {
      this.rejected += count
      this.rejects.set(code, (this.rejects.get(code) ?? 0) + count)
    }
    for (const [bucket, count] of latencies) this.latencies.set(bucket, (this.latencies.get(bucket) ?? 0) + count)
  }

  perSecond(count: number): number {
    return (count * 1000) / this.elapsedMs
  }

  static sum(slots: readonly (Slot | undefined)[]): Slot {
    const sum = new Slot()
    for (const slot of slots) {
      if (slot === undefined) continue
      const totals = { fulfilled: slot.fulfilled, rejects: [...slot.rejects], latencies: [...slot.latencies] }
      sum.add(totals, slot.atMs, slot.elapsedMs)
    }
    return sum
  }
}

/** The traffic of the last hour, at each of the charts' resolutions. */
export class Timeline {
  span: keyof typeof SPANS = '1 min'
  readonly #slots = new Map<number, Map<number, Slot>>(Object.values(SPANS).map((length) => [length, new Map()]))
  #second = 0
  #lastAtMs: number | undefined

  add({ totals, atMs, elapsedMs }: Tick): void {
    // Counted from tick to tick: by the clock alone, jitter would leave some slots empty and fill others twice.
    this.#second += Math.max(Math.round((atMs - (this.#lastAtMs ?? atMs)) / TICK_MS), 1)
    this.#lastAtMs = atMs

    for (const [length, slots] of this.#slots) {
      const index = Math.floor(this.#second / length)
      const slot = slots.get(index) ?? new Slot()
      slots.set(index, slot)
      slot.add(totals, atMs, elapsedMs)
      for (const old of slots.keys()) if (old <= index - SLOT_COUNT) slots.delete(old)
    }
  }

  /** Oldest first, with a gap wherever the page was not listening. */
  slots(): (Slot | undefined)[] {
    const length = SPANS[this.span]
    const first = Math.floor(this.#second / length) - SLOT_COUNT + 1
    return Array.from({ length: SLOT_COUNT }, (_, offset) => this.#slots.get(length)?.get(first + offset))
  }
}
