import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { pause, waitAtMost } from '../kit/waiting.js'

const STOP_PATIENCE_MS = 2000

/** Background work, one round at a time. A round that gives `true` has more to do, and the next follows at once. */
export class Routine {
  readonly #stopping = new AbortController()
  #running: Promise<void> | undefined

  constructor(
    private readonly round: (signal: AbortSignal) => Promise<boolean>,
    private readonly intervalMs: number,
    private readonly log: Logger,
  ) {}

  start(): void {
    this.#running ??= this.#run()
  }

  async stop(): Promise<void> {
    this.#stopping.abort()
    // A store that hangs must not hold up shutdown.
    await waitAtMost(STOP_PATIENCE_MS, Promise.resolve(this.#running))
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping
    for (let isFailing = false; !signal.aborted;) {
      try {
        const hasMore = await this.round(signal)
        isFailing = false
        if (hasMore) continue
      } catch (error) {
        if (!isFailing) this.log.warn('scheduled work failed, and will be tried again. error=%s', describeError(error))
        isFailing = true
      }
      await pause(this.intervalMs, signal)
    }
  }
}
