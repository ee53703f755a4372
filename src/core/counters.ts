import { IlpError } from 'ilp-packet'
import type { AccountCounters, PacketResult, TrafficCounters } from '../kit/counters.js'

export const LATENCY_BOUNDS_MS = [0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000]

/** Peers choose reject codes, so any but IL-RFC 27's share one label. */
export const REJECT_CODE_LABELS: ReadonlySet<string> = new Set([...Object.values(IlpError), 'other'])

const noResults = (): Record<PacketResult, number> => ({ fulfilled: 0, rejected: 0, failed: 0 })

export class Traffic implements TrafficCounters {
  // These three hold what has come up since the last scrape.
  packets = noResults()
  value = noResults()
  rejectCodes: Map<string, number> | undefined

  /** Packets in each latency bucket, the last one being for all slower ones. Made with the first packet. */
  latencyCounts: Float64Array | undefined
  latencySumMs = 0
  readonly lastSettlement: { succeeded?: number; failed?: number } = {}

  countPacket(result: PacketResult, durationMs: number, rejectCode?: string): void {
    this.packets[result]++
    if (rejectCode !== undefined) {
      const label = REJECT_CODE_LABELS.has(rejectCode) ? rejectCode : 'other'
      this.rejectCodes ??= new Map()
      this.rejectCodes.set(label, (this.rejectCodes.get(label) ?? 0) + 1)
    }

    let bucket = 0
    while (durationMs > (LATENCY_BOUNDS_MS[bucket] ?? Infinity)) bucket++
    this.latencyCounts ??= new Float64Array(LATENCY_BOUNDS_MS.length + 1)
    this.latencyCounts[bucket] = (this.latencyCounts[bucket] ?? 0) + 1
    this.latencySumMs += durationMs
  }

  countValue(result: PacketResult, amount: bigint): void {
    this.value[result] += Number(amount)
  }

  noteSettlement(result: 'succeeded' | 'failed', amount: bigint): void {
    this.lastSettlement[result] = Number(amount)
  }

  /** Hands over the counts since the last call. */
  drain(): Pick<Traffic, 'packets' | 'value' | 'rejectCodes'> {
    const { packets, value, rejectCodes } = this
    this.packets = noResults()
    this.value = noResults()
    this.rejectCodes = undefined
    return { packets, value, rejectCodes }
  }
}

export class Counters implements AccountCounters {
  readonly incoming = new Traffic()
  readonly outgoing = new Traffic()
  /** Since the last scrape. */
  rateLimitedPackets = 0
}
