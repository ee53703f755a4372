import { readSetting } from './amounts.js'

const MAX_WAITS = 100_000
const MAX_WAITS_PER_BUCKET = 1000

export interface WaitOptions {
  readonly signal?: AbortSignal | undefined
  /** In milliseconds. */
  readonly timeout?: number | undefined
}

interface Wait {
  readonly attempt: () => boolean
  readonly end: (failure?: Error) => void
}

/** Those who wait for money, by bucket and in order of arrival. */
export class Waits {
  readonly #byBucket = new Map<string, Set<Wait>>()
  #count = 0
  #isClosed = false

  constructor(private readonly timeoutMs: number) {}

  has(key: string): boolean {
    return this.#byBucket.has(key)
  }

  async until(key: string, attempt: () => boolean, { signal, timeout = this.timeoutMs }: WaitOptions): Promise<void> {
    readSetting(timeout, 'timeout')
    signal?.throwIfAborted()
    if (attempt()) return
    if (this.#isClosed) throw new Error('the monetizer is closed.')
    const waits = this.#byBucket.get(key) ?? new Set()
    if (waits.size >= MAX_WAITS_PER_BUCKET || this.#count >= MAX_WAITS) throw new Error('too many waits for money.')

    await new Promise<void>((resolve, reject) => {
      const end = (failure?: Error): void => {
        clearTimeout(timer)
        signal?.removeEventListener('abort', abort)
        waits.delete(wait)
        this.#count--
        if (waits.size === 0) this.#byBucket.delete(key)
        if (failure === undefined) resolve()
        else reject(failure)
      }
      const wait = { attempt, end }
      const abort = (): void => end(signal?.reason as Error)
      const timer = setTimeout(() => end(new DOMException('the money did not come in time.', 'TimeoutError')), timeout)
      signal?.addEventListener('abort', abort)
      this.#byBucket.set(key, waits.add(wait))
      this.#count++
    })
  }

  retry(key: string): void {
    for (const wait of this.#byBucket.get(key) ?? []) if (wait.attempt()) wait.end()
  }

  close(): void {
    this.#isClosed = true
    for (const waits of this.#byBucket.values())
      for (const wait of waits) wait.end(new Error('the monetizer is closed.'))
  }
}
