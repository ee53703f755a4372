import { REJECT_CODE_LABELS } from '../core/counters.js'
import { BUCKET_COUNT, bucketOf } from './shared/latency.js'
import type { Totals } from './shared/messages.js'

export interface PacketCounts {
  incoming: number
  outgoing: number
}

/** Counts every packet of one tick. */
export class Tally {
  readonly byAccount = new Map<string, PacketCounts>()
  readonly #rejects = new Map<string, number>()
  readonly #latencies = new Uint32Array(BUCKET_COUNT)
  #fulfilled = 0

  count(sourceId: string, nextHopId: string | undefined, rejectCode: string | undefined, durationMs: number): void {
    this.#countsOf(sourceId).incoming++
    if (nextHopId !== undefined) this.#countsOf(nextHopId).outgoing++

    const bucket = bucketOf(durationMs)
    this.#latencies[bucket] = (this.#latencies[bucket] ?? 0) + 1

    if (rejectCode === undefined) {
      this.#fulfilled++
    } else {
      const label = REJECT_CODE_LABELS.has(rejectCode) ? rejectCode : 'other'
      this.#rejects.set(label, (this.#rejects.get(label) ?? 0) + 1)
    }
  }

  totals(): Totals {
    return {
      fulfilled: this.#fulfilled,
      rejects: [...this.#rejects],
      latencies: [...this.#latencies.entries()].filter(([, count]) => count > 0),
    }
  }

  #countsOf(accountId: string): PacketCounts {
    let counts = this.byAccount.get(accountId)
    if (counts === undefined) this.byAccount.set(accountId, (counts = { incoming: 0, outgoing: 0 }))
    return counts
  }
}
