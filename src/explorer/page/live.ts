import type { PacketFilter } from '../shared/filter.js'
import type { SeenPacket, Tick } from '../shared/messages.js'
import { messageOf, urlOf } from './api.js'
import { eventsFrom } from './events.js'
import { Timeline } from './timeline.js'

const RETRY_MS = 1000
const KEPT_PACKETS = 1000

/** The stream from the connector, and what it has said since the page was opened. */
export class Live {
  readonly timeline = new Timeline()
  /** Newest first. */
  packets: readonly SeenPacket[] = []
  tick: Tick | undefined
  filter: PacketFilter = { outcome: 'all', search: '' }
  /** Why there is no stream, while that is so. */
  problem: string | undefined
  readonly #changes = new EventTarget()
  /** Oldest first. There are two while the filter changes, so that the charts miss no tick. */
  readonly #streams: AbortController[] = []

  constructor() {
    document.addEventListener('visibilitychange', () => this.announce())
    this.setFilter(this.filter)
  }

  /** Calls the listener now, and after each change until the signal ends it. */
  follow(listener: () => void, signal: AbortSignal): void {
    this.#changes.addEventListener('change', listener, { signal })
    listener()
  }

  announce(): void {
    if (!document.hidden) this.#changes.dispatchEvent(new Event('change'))
  }

  setFilter(filter: PacketFilter): void {
    this.filter = filter
    for (const untried of this.#streams.splice(1)) untried.abort()
    const stream = new AbortController()
    this.#streams.push(stream)
    void this.#listen(filter, stream)
    this.announce()
  }

  async #listen(filter: PacketFilter, stream: AbortController): Promise<void> {
    while (this.#streams.includes(stream)) {
      let problem = 'the connector has stopped.'
      try {
        for await (const data of eventsFrom(urlOf('events', { ...filter }), stream.signal)) {
          this.#dropOlderThan(stream)
          this.#take(JSON.parse(data) as Tick)
        }
      } catch (error) {
        problem = messageOf(error)
      }
      if (stream.signal.aborted) return

      // The older stream may hold the connector's last place for a watcher.
      this.#dropOlderThan(stream)
      this.problem = problem
      this.announce()
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS))
    }
  }

  #dropOlderThan(stream: AbortController): void {
    for (const older of this.#streams.splice(0, this.#streams.indexOf(stream))) older.abort()
  }

  #take(tick: Tick): void {
    if (tick.atMs === this.tick?.atMs) return
    this.tick = tick
    this.problem = undefined
    this.timeline.add(tick)
    this.packets = [...tick.packets.toReversed(), ...this.packets].slice(0, KEPT_PACKETS)
    this.announce()
  }
}
