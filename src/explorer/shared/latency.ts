// Latencies travel as a histogram, which unlike percentiles can be added up over any span of time.

const BUCKETS_PER_DOUBLING = 8
const SHORTEST_MS = 0.01

/** Enough for about three minutes. */
export const BUCKET_COUNT = 24 * BUCKETS_PER_DOUBLING

export function bucketOf(durationMs: number): number {
  const bucket = Math.round(Math.log2(durationMs / SHORTEST_MS) * BUCKETS_PER_DOUBLING)
  return Math.min(Math.max(bucket, 0), BUCKET_COUNT - 1)
}

/** In milliseconds, to within 5%. `undefined` if nothing was counted. */
export function percentile(counts: ReadonlyMap<number, number>, fraction: number): number | undefined {
  let remaining = fraction * [...counts.values()].reduce((sum, count) => sum + count, 0)
  for (const [bucket, count] of [...counts].sort(([a], [b]) => a - b)) {
    remaining -= count
    if (remaining <= 0) return SHORTEST_MS * 2 ** (bucket / BUCKETS_PER_DOUBLING)
  }
  return undefined
}
