/** One pending call at most. It does not keep the process alive. */
export class Alarm {
  #timer: NodeJS.Timeout | undefined
  #ringsAtMs = Infinity

  constructor(private readonly ring: () => void) {}

  /** Does nothing if the alarm would ring sooner as it is. */
  setWithin(delayMs: number): void {
    const atMs = performance.now() + delayMs
    if (atMs >= this.#ringsAtMs) return
    this.clear()
    this.#ringsAtMs = atMs
    this.#timer = setTimeout(
      () => {
        this.clear()
        this.ring()
      },
      Math.max(0, delayMs),
    ).unref()
  }

  clear(): void {
    clearTimeout(this.#timer)
    this.#ringsAtMs = Infinity
  }
}
