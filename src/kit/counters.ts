/** `rejected` is a Reject from further on, and `failed` is our own refusal. */
export type PacketResult = 'fulfilled' | 'rejected' | 'failed'

/** One direction of an account's traffic. Counting is plain arithmetic; the metrics read it when scraped. */
export interface TrafficCounters {
  countPacket(result: PacketResult, durationMs: number, rejectCode?: string): void
  countValue(result: PacketResult, amount: bigint): void
  noteSettlement(result: 'succeeded' | 'failed', amount: bigint): void
}

export interface AccountCounters {
  readonly incoming: TrafficCounters
  readonly outgoing: TrafficCounters
  rateLimitedPackets: number
}

export const RESULT_OF = { fulfill: 'fulfilled', reject: 'rejected', refusal: 'failed' } as const
