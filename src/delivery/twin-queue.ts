import type { Deadlines } from '../kit/deadlines.js'
import { Refusal } from '../kit/refusal.js'

const MAX_WAITING = 10_000

const TOO_MANY_WAITING = new Refusal('T03', 'too many packets are waiting for identical ones to finish.')
const EXPIRED_WAITING = new Refusal('R00', 'the packet expired while an identical one was in flight.')

/** Sends one packet at a time for each key, in order. */
export class TwinQueue {
  /** For each key with a packet in flight, the calls that start those behind it. */
  readonly #queues = new Map<string, Set<() => void>>()
  #waiting = 0

  constructor(private readonly deadlines: Deadlines) {}

  async take<Result>(key: string, expiresAtMs: number, send: () => Promise<Result>): Promise<Result | Refusal> {
    const queue = this.#queues.get(key)
    if (queue === undefined) this.#queues.set(key, new Set())
    else if (this.#waiting >= MAX_WAITING) return TOO_MANY_WAITING
    else if (!(await this.#wait(queue, expiresAtMs))) return EXPIRED_WAITING

    try {
      return await send()
    } finally {
      const [startNext] = this.#queues.get(key) ?? []
      if (startNext === undefined) this.#queues.delete(key)
      else startNext()
    }
  }

  /** Says whether the turn came in time. */
  #wait(queue: Set<() => void>, untilMs: number): Promise<boolean> {
    return new Promise((resolve) => {
      const leave = (hasTurn: boolean): void => {
        this.deadlines.cancel(deadline)
        queue.delete(start)
        this.#waiting--
        resolve(hasTurn)
      }
      const start = (): void => leave(true)
      const deadline = this.deadlines.add(untilMs, () => leave(false))
      queue.add(start)
      this.#waiting++
    })
  }
}
