import { cleanUp } from '../support/resources.js'

/** One kind of traffic in one direction, begun at a steady pace unless too much of it is under way. */
export class Flow {
  isPaused = true
  underWay = 0
  /** By outcome. `ok` is success. */
  counts = {}
  /** When the latest attempt that has succeeded was begun. */
  provenAtMs = -Infinity
  #failures = []

  constructor(name, { perSecond, mostAtOnce }, attempt) {
    this.name = name
    const timer = setInterval(
      () => this.isPaused || this.underWay >= mostAtOnce || this.#run(attempt),
      1000 / perSecond,
    )
    cleanUp(() => clearInterval(timer))
  }

  /** The outcomes of the attempts that were begun since then, and have failed. */
  takeFailuresSince(sinceMs) {
    return this.#failures.splice(0).flatMap(({ begunAtMs, outcome }) => (begunAtMs >= sinceMs ? [outcome] : []))
  }

  async #run(attempt) {
    const begunAtMs = Date.now()
    this.underWay++
    const outcome = await attempt()
    this.underWay--
    this.counts[outcome] = (this.counts[outcome] ?? 0) + 1
    if (outcome === 'ok') this.provenAtMs = Math.max(this.provenAtMs, begunAtMs)
    else if (outcome !== 'declined') this.#failures.push({ begunAtMs, outcome })
  }
}
