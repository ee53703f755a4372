/** A packet needs several turns of the event loop, and may wait for a slice in each. */
const SLICE_MS = 3
/** Between the updates of a large table, so that packets get some turns to themselves. */
export const REST_MS = 5
const STEPS_BETWEEN_CLOCK_READS = 64

/** Runs long jobs a few milliseconds at a time, in order, so that packets keep moving beside them. */
export class Chores {
  readonly #jobs: Iterator<unknown>[] = []
  #nextSlice: NodeJS.Immediate | undefined
  #isClosed = false

  /** The job yields after each small step. */
  add(job: Iterator<unknown>): void {
    if (this.#isClosed) return
    this.#jobs.push(job)
    this.#nextSlice ??= setImmediate(() => this.#runSlice())
  }

  close(): void {
    this.#isClosed = true
    clearImmediate(this.#nextSlice)
  }

  #runSlice(): void {
    const endsAtMs = performance.now() + SLICE_MS
    for (let steps = 1, job; (job = this.#jobs[0]) !== undefined; steps++) {
      if (job.next().done === true) this.#jobs.shift()
      if (steps % STEPS_BETWEEN_CLOCK_READS === 0 && performance.now() > endsAtMs) break
    }
    this.#nextSlice = this.#jobs.length > 0 ? setImmediate(() => this.#runSlice()) : undefined
  }
}
