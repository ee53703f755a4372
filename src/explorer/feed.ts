import { performance } from 'node:perf_hooks'
import type { PacketWatcher } from '../core/packet-watch.js'
import { HttpError } from '../kit/http.js'
import { Neighbourhood } from './neighbourhood.js'
import type { ExplorerParts } from './parts.js'
import { describePacket } from './seen-packet.js'
import { type PacketFilter, passes } from './shared/filter.js'
import { Tally } from './tally.js'
import { Watcher } from './watcher.js'

const TICK_MS = 1000
const MAX_WATCHERS = 16

/** Tells each watcher once a second what has happened. Without watchers it has no timer and sees no packet. */
export class Feed {
  readonly #watchers = new Set<Watcher>()
  #tally = new Tally()
  #stop: (() => void) | undefined

  constructor(private readonly parts: Pick<ExplorerParts, 'accounts' | 'router' | 'watch'>) {}

  addWatcher(filter: PacketFilter): Watcher {
    if (this.#watchers.size >= MAX_WATCHERS) {
      throw new HttpError(503, `the explorer already has ${MAX_WATCHERS} watchers.`)
    }
    const watcher = new Watcher(filter)
    this.#watchers.add(watcher)
    this.#stop ??= this.#start()
    return watcher.once('close', () => this.#remove(watcher))
  }

  close(): void {
    for (const watcher of this.#watchers) {
      this.#remove(watcher)
      watcher.push(null)
    }
  }

  #remove(watcher: Watcher): void {
    this.#watchers.delete(watcher)
    if (this.#watchers.size > 0) return
    this.#stop?.()
    this.#stop = undefined
    this.#tally = new Tally()
  }

  #start(): () => void {
    const neighbourhood = new Neighbourhood(this.parts.accounts)
    let lastTickMs = performance.now()
    const timer = setInterval(() => {
      const nowMs = performance.now()
      this.#tick(neighbourhood, nowMs - lastTickMs)
      lastTickMs = nowMs
    }, TICK_MS)
    const stopWatching = this.parts.watch.add(this.#see)

    return () => {
      clearInterval(timer)
      stopWatching()
    }
  }

  readonly #see: PacketWatcher = (sourceId, prepare, reply, durationMs) => {
    const nextHopId = prepare.onward?.accountId
    const rejectCode = reply.kind === 'fulfill' ? undefined : reply.code
    this.#tally.count(sourceId, nextHopId, rejectCode, durationMs)

    for (const watcher of this.#watchers) {
      if (!passes(watcher.interest, sourceId, nextHopId, prepare.destination, rejectCode)) continue
      const sample = rejectCode === undefined ? watcher.fulfilled : watcher.rejected
      const index = sample.offer()
      if (index !== undefined) {
        sample.items[index] = describePacket(this.parts.accounts, sourceId, prepare, reply, durationMs)
      }
    }
  }

  #tick(neighbourhood: Neighbourhood, elapsedMs: number): void {
    const tally = this.#tally
    this.#tally = new Tally()
    const common = {
      atMs: Date.now(),
      elapsedMs,
      address: this.parts.accounts.ownAddress,
      routeCount: this.parts.router.size,
      totals: tally.totals(),
      surroundings: neighbourhood.survey(tally.byAccount, elapsedMs),
    }
    for (const watcher of this.#watchers) watcher.send(common)
  }
}
