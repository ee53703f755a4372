import { Alarm } from './alarm.js'
import { hopsOf, type Route } from './route.js'

const TICK_MS = 500
/** A failover lengthens a path once or twice. More than that in a row is a hunt. */
const LENGTHENINGS_ALLOWED = 2
/** Further prefixes are not damped. */
const MAX_WATCHED = 10_000

interface Watch {
  hops: number
  lengthenings: number
  ticksLeft: number
}

/**
 * When a prefix becomes unreachable, connectors in a mesh offer each other ever longer stale paths to it. Announcing
 * such a prefix as withdrawn for a moment starves that hunt. Our own packets keep their route meanwhile.
 */
export class Damper {
  readonly #watched = new Map<string, Watch>()
  readonly #alarm = new Alarm(() => this.tick())

  constructor(private readonly onRelease: (prefix: string) => void) {}

  /** What to announce in place of `previous`: the route, or nothing while the prefix is held. */
  admit(prefix: string, previous: Route | undefined, route: Route | undefined): Route | undefined {
    if (route?.source.kind !== 'learned') return route
    const watch = this.#watched.get(prefix) ?? this.#watch(prefix, previous, route)
    if (watch === undefined) return route
    if (isHeld(watch)) return undefined

    const hops = hopsOf(route).length
    if (hops > watch.hops) {
      watch.lengthenings++
      watch.ticksLeft = 2
    }
    watch.hops = hops
    return isHeld(watch) ? undefined : route
  }

  /** Forgets, and so releases, the prefixes that have not counted a longer path for a whole tick. */
  tick(): void {
    for (const [prefix, watch] of [...this.#watched]) {
      if (--watch.ticksLeft > 0) continue
      this.#watched.delete(prefix)
      if (isHeld(watch)) this.onRelease(prefix)
    }
    if (this.#watched.size > 0) this.#alarm.setWithin(TICK_MS)
  }

  close(): void {
    this.#watched.clear()
    this.#alarm.clear()
  }

  #watch(prefix: string, previous: Route | undefined, route: Route): Watch | undefined {
    if (previous === undefined || previous.path === route.path || this.#watched.size >= MAX_WATCHED) return undefined
    const watch = { hops: hopsOf(previous).length, lengthenings: 0, ticksLeft: 2 }
    this.#watched.set(prefix, watch)
    this.#alarm.setWithin(TICK_MS)
    return watch
  }
}

const isHeld = ({ lengthenings }: Watch): boolean => lengthenings > LENGTHENINGS_ALLOWED
