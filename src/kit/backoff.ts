/** How long to wait before the next try: doubling up to `longestMs`, with jitter so that peers spread out. */
export function backoffMs(failures: number, firstMs: number, longestMs: number): number {
  const ceilingMs = Math.min(firstMs * 2 ** Math.max(0, failures - 1), longestMs)
  return Math.ceil(ceilingMs * (0.5 + Math.random() / 2))
}
