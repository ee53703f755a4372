import { type CcpRouteUpdateRequest, Mode, serializeCcpRouteControlRequest } from 'ilp-protocol-ccp'
import { backoffMs } from '../../kit/backoff.js'
import { Alarm } from '../alarm.js'
import type { Route } from '../route.js'
import type { Channel } from './channel.js'
import { Feed } from './feed.js'
import { NO_TABLE } from './messages.js'

const FIRST_RETRY_MS = 200
const LONGEST_RETRY_MS = 30_000
/** A peer that answers each request with another gap gets no faster requests than this. */
const REQUEST_SPACING_MS = 100
/** A peer that took our request but sends nothing may have restarted unseen. */
const SILENCE_MS = 30_000

/** Learns one peer's routes: asks for them, applies its updates in order, and drops them when it falls silent. */
export class CcpReceiver {
  #feed: Feed
  #tableId = NO_TABLE
  #epoch = 0
  #expiresAtMs = Infinity

  readonly #alarm = new Alarm(() => void this.#request())
  #requestedAtMs = -Infinity
  #failures = 0
  #isStopped = false

  constructor(private readonly channel: Channel) {
    this.#feed = this.#newFeed()
  }

  get hasTable(): boolean {
    return this.#tableId !== NO_TABLE
  }

  routes(): Iterable<Route> {
    return this.#feed.routes()
  }

  status(): object {
    return { routingTableId: this.#tableId, epoch: this.#epoch }
  }

  /** Asks the peer for everything after the epoch that we have. */
  askForRoutes(): void {
    const waitMs = this.#requestedAtMs + REQUEST_SPACING_MS - performance.now()
    if (waitMs > 0) this.#alarm.setWithin(waitMs)
    else void this.#request()
  }

  handleUpdate(update: CcpRouteUpdateRequest): void {
    const { routingTableId, fromEpochIndex, toEpochIndex, holdDownTime } = update
    if (routingTableId !== this.#tableId) {
      this.forget()
      this.#tableId = routingTableId
      this.#expiresAtMs = performance.now() + holdDownTime
    }
    if (fromEpochIndex > this.#epoch) return this.askForRoutes()

    this.#expiresAtMs = performance.now() + holdDownTime
    if (toEpochIndex < this.#epoch) return
    this.#epoch = toEpochIndex
    this.#apply(update)
  }

  /** Drops the routes of a peer that has outstayed its own hold-down time. */
  sweep(): void {
    if (performance.now() > this.#expiresAtMs) {
      this.channel.log.warn('the peer has fallen silent; dropping its %d routes.', this.#feed.size)
      this.forget()
      this.askForRoutes()
    } else if (!this.hasTable && performance.now() - this.#requestedAtMs > SILENCE_MS) {
      this.askForRoutes()
    }
  }

  forget(): void {
    this.#feed.retire()
    this.#feed = this.#newFeed()
    this.#tableId = NO_TABLE
    this.#epoch = 0
    this.#expiresAtMs = Infinity
  }

  stop(): void {
    this.#isStopped = true
    this.#alarm.clear()
    this.forget()
  }

  #newFeed(): Feed {
    const { router, accountId, observer } = this.channel
    return new Feed(router, accountId, router.neighbour(accountId)?.info.routePolicy, observer)
  }

  #apply({ withdrawnRoutes, newRoutes }: CcpRouteUpdateRequest): void {
    const feed = this.#feed
    const { hasOverflowed, size } = feed
    for (const prefix of withdrawnRoutes) feed.withdraw(prefix)
    for (const route of newRoutes) feed.announce(route)

    if (feed.hasOverflowed && !hasOverflowed) {
      this.channel.raiseAlert(`the peer announces more routes than maxPrefixes (${feed.maxPrefixes}) allows.`)
    } else if (feed.hasOverflowed && feed.size < size && feed.size <= 0.9 * feed.maxPrefixes) {
      // There is room again, and the routes that were turned away come only with the whole table.
      feed.hasOverflowed = false
      this.#epoch = 0
      this.askForRoutes()
    }
  }

  async #request(): Promise<void> {
    if (this.#isStopped || !this.channel.isReady()) return
    this.#alarm.clear()
    const requestedAtMs = (this.#requestedAtMs = performance.now())
    const reply = await this.channel.send(
      serializeCcpRouteControlRequest({
        mode: Mode.MODE_SYNC,
        lastKnownRoutingTableId: this.#tableId,
        lastKnownEpoch: this.#epoch,
        features: [],
      }),
    )

    if (requestedAtMs !== this.#requestedAtMs) return
    if (reply.kind === 'fulfill') {
      this.#failures = 0
    } else {
      this.channel.log.debug('our request for routes was refused. code=%s message=%s', reply.code, reply.message)
      this.#alarm.setWithin(backoffMs(++this.#failures, FIRST_RETRY_MS, LONGEST_RETRY_MS))
    }
  }
}
