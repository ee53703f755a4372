import type { Awaitable } from './awaitable.js'

// Looking at the clock at least this often notices when it has been set.
const LONGEST_SLEEP_MS = 1000

export interface Deadline {
  readonly atMs: number
  readonly onPassed: () => void
  /** The place in the heap, or -1 once passed or cancelled. */
  index: number
}

/** Any number of wall-clock deadlines on one timer, kept in a binary heap. */
export class Deadlines {
  readonly #heap: Deadline[] = []
  #timer: NodeJS.Timeout | undefined
  #wakesAtMs = Infinity

  add(atMs: number, onPassed: () => void): Deadline {
    // It would never pass, and would hold up every deadline behind it in the heap.
    if (Number.isNaN(atMs)) throw new RangeError('a deadline must be a number.')
    const deadline = { atMs, onPassed, index: this.#heap.length }
    this.#heap.push(deadline)
    this.#siftUp(deadline)
    if (atMs < this.#wakesAtMs) this.#sleepUntil(atMs)
    return deadline
  }

  /** Whether the deadline was still pending. The timer stays: the next packet would only set it again. */
  cancel(deadline: Deadline): boolean {
    const { index } = deadline
    if (index < 0) return false
    deadline.index = -1

    const last = this.#heap.pop()
    if (last !== undefined && last !== deadline) {
      this.#place(last, index)
      this.#siftUp(last)
      this.#siftDown(last)
    }
    return true
  }

  /** The value if it comes by `atMs`, else `late`. A value that comes late loses even if the timer is later still. */
  race<T>(value: Awaitable<T>, atMs: number, late: T): Awaitable<T> {
    if (!(value instanceof Promise)) return value
    return new Promise<T>((resolve) => {
      const deadline = this.add(atMs, () => resolve(late))
      value.then(
        (result) => {
          this.cancel(deadline)
          resolve(Date.now() > atMs ? late : result)
        },
        () => {
          if (this.cancel(deadline)) resolve(value)
        },
      )
    })
  }

  /** Passes every pending deadline at once and releases the timer. */
  close(): void {
    this.#passUntil(Infinity)
  }

  #sleepUntil(atMs: number): void {
    const nowMs = Date.now()
    const delayMs = Math.max(0, Math.min(atMs - nowMs, LONGEST_SLEEP_MS))
    clearTimeout(this.#timer)
    this.#wakesAtMs = Math.min(atMs, nowMs + delayMs)
    this.#timer = setTimeout(() => this.#passUntil(Date.now()), delayMs)
  }

  #passUntil(nowMs: number): void {
    let first
    try {
      while ((first = this.#heap[0]) !== undefined && first.atMs <= nowMs) {
        this.cancel(first)
        first.onPassed()
      }
    } finally {
      // An extension's callback that throws must not stop every packet from expiring.
      clearTimeout(this.#timer)
      this.#wakesAtMs = Infinity
      if ((first = this.#heap[0]) !== undefined) this.#sleepUntil(first.atMs)
    }
  }

  #place(deadline: Deadline, index: number): void {
    this.#heap[index] = deadline
    deadline.index = index
  }

  #swap(a: Deadline, b: Deadline): void {
    const { index } = a
    this.#place(a, b.index)
    this.#place(b, index)
  }

  #siftUp(deadline: Deadline): void {
    while (deadline.index > 0) {
      const parent = this.#heap[(deadline.index - 1) >> 1]
      if (parent === undefined || parent.atMs <= deadline.atMs) return
      this.#swap(deadline, parent)
    }
  }

  #siftDown(deadline: Deadline): void {
    for (;;) {
      const left = this.#heap[2 * deadline.index + 1]
      const right = this.#heap[2 * deadline.index + 2]
      const child = left !== undefined && right !== undefined && right.atMs < left.atMs ? right : left
      if (child === undefined || child.atMs >= deadline.atMs) return
      this.#swap(deadline, child)
    }
  }
}
