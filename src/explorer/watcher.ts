import { Readable } from 'node:stream'
import { Reservoir } from './reservoir.js'
import type { PacketFilter } from './shared/filter.js'
import type { SeenPacket, Tick } from './shared/messages.js'

const SAMPLES_PER_OUTCOME = 30
const MAX_MISSED_TICKS = 30
const BUFFERED_BYTES = 64 * 1024

/** One reader's stream of server-sent events. A reader that lags misses ticks, and in the end is dropped. */
export class Watcher extends Readable {
  // Apart, so that a flood of one outcome cannot hide the other.
  fulfilled = new Reservoir<SeenPacket>(SAMPLES_PER_OUTCOME)
  rejected = new Reservoir<SeenPacket>(SAMPLES_PER_OUTCOME)
  #missedTicks = 0

  constructor(readonly interest: PacketFilter) {
    super({ highWaterMark: BUFFERED_BYTES })
    // The response's headers leave with its first bytes.
    this.push(': watching\n\n')
  }

  override _read(): void {
    // The clock decides when there is more, not the reader.
  }

  send(common: Omit<Tick, 'matched' | 'packets'>): void {
    const { fulfilled, rejected } = this
    this.fulfilled = new Reservoir(SAMPLES_PER_OUTCOME)
    this.rejected = new Reservoir(SAMPLES_PER_OUTCOME)

    if (this.readableLength >= BUFFERED_BYTES) {
      if (++this.#missedTicks >= MAX_MISSED_TICKS) this.destroy()
      return
    }
    this.#missedTicks = 0
    const packets = [...fulfilled.items, ...rejected.items].sort((a, b) => a.atMs - b.atMs)
    const tick: Tick = { ...common, matched: fulfilled.offered + rejected.offered, packets }
    this.push(`data: ${JSON.stringify(tick)}\n\n`)
  }
}
