import { backoffMs, describeError, type Logger, pause } from '../../src/kit/index.js'

const FIRST_RETRY_MS = 100
const LONGEST_RETRY_MS = 10_000

/** The time in which a plugin does not give up: until it is told to disconnect, and again once it connects. */
export class Lifetime {
  #controller = new AbortController()

  constructor(private readonly log: Logger) {}

  get signal(): AbortSignal {
    return this.#controller.signal
  }

  begin(): void {
    if (this.signal.aborted) this.#controller = new AbortController()
  }

  end(): void {
    this.#controller.abort(new Error('the plugin is disconnected.'))
  }

  /** Repeats the task until it succeeds. Rejects only when the lifetime ends. */
  async insist<Result>(action: string, task: () => Promise<Result>): Promise<Result> {
    const { signal } = this
    let lastReason: string | undefined
    for (let failures = 1; ; failures++) {
      signal.throwIfAborted()
      try {
        return await task()
      } catch (error) {
        signal.throwIfAborted()
        const reason = describeError(error)
        if (reason !== lastReason) this.log.warn('cannot %s; will keep trying. reason=%s', action, reason)
        lastReason = reason
        await pause(backoffMs(failures, FIRST_RETRY_MS, LONGEST_RETRY_MS), signal)
      }
    }
  }
}
