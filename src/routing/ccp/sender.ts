import { randomUUID } from 'node:crypto'
import { type CcpRouteControlRequest, Mode, serializeCcpRouteUpdateRequest } from 'ilp-protocol-ccp'
import { backoffMs } from '../../kit/backoff.js'
import { Alarm } from '../alarm.js'
import { REST_MS } from '../chores.js'
import { nextAnnouncement } from './announcement.js'
import type { Channel } from './channel.js'

/** Changes within this time go out together, which also damps a flapping route. */
const UPDATE_SPACING_MS = 50
const FIRST_RETRY_MS = 200
const LONGEST_RETRY_MS = 10_000

/** Keeps one peer up to date with our log, one update at a time, for as long as it asks for that. */
export class CcpSender {
  #tableId: string
  /** The peer has everything before this epoch. */
  #epoch = 0
  /** Withdrawals before this epoch are of routes that the peer never had from us. */
  #beganAtEpoch = 0
  #hasSpoken = false
  #unsubscribe: (() => void) | undefined

  readonly #alarm = new Alarm(() => void this.#sendUpdate())
  /** The update in flight. A request from the peer takes its place, so that its reply no longer counts. */
  #flight: object | undefined
  #isChangeNoted = false
  #sentAtMs = -Infinity
  #failures = 0

  constructor(
    private readonly channel: Channel,
    private readonly secret: Buffer,
  ) {
    this.#tableId = channel.router.log.tableId
  }

  /** The first epoch that the log must keep for this peer. One that is not answering holds nothing back. */
  get needsFromEpoch(): number {
    const isReading = this.#unsubscribe !== undefined && this.#failures === 0 && this.channel.isReady()
    return isReading ? Math.max(this.#epoch, this.#beganAtEpoch) : Infinity
  }

  status(): object {
    return { epoch: this.#epoch, mode: this.#unsubscribe === undefined ? 'IDLE' : 'SYNC' }
  }

  handleControl({ mode, lastKnownRoutingTableId, lastKnownEpoch }: CcpRouteControlRequest): void {
    const { log } = this.channel.router
    this.stop()
    if (mode !== Mode.MODE_SYNC) return

    const knowsTable = lastKnownRoutingTableId === this.#tableId
    this.#epoch = knowsTable ? lastKnownEpoch : 0
    if (!knowsTable) this.#beganAtEpoch = log.currentEpoch
    // What the peer has from before the account was replaced was sent under other rules.
    if (this.#epoch > (this.#hasSpoken ? log.currentEpoch : 0)) this.startAfresh()
    this.#unsubscribe = log.onChange(() => this.#noteChange())
    this.resume()
  }

  /** Sends the whole table under a new id, which makes the peer drop what it had. */
  startAfresh(): void {
    this.#tableId = randomUUID()
    this.#epoch = 0
    this.#beganAtEpoch = this.channel.router.log.currentEpoch
    this.#flight = undefined
    this.resume()
  }

  resume(): void {
    if (this.#unsubscribe !== undefined) this.#alarm.setWithin(this.#sentAtMs + UPDATE_SPACING_MS - performance.now())
  }

  stop(): void {
    this.#unsubscribe?.()
    this.#unsubscribe = this.#flight = undefined
    this.#failures = 0
    this.#alarm.clear()
  }

  #noteChange(): void {
    if (this.#isChangeNoted || this.#failures > 0) return
    this.#isChangeNoted = true
    this.resume()
  }

  async #sendUpdate(): Promise<void> {
    const { accountId, log, options, router } = this.channel
    const peer = router.neighbour(accountId)
    if (this.#flight !== undefined || peer === undefined) return
    if (!this.channel.isReady()) {
      // A link can drop and return without anyone's noticing.
      this.#alarm.setWithin(Math.min(this.#heartbeatMs(), LONGEST_RETRY_MS))
      return
    }
    if (Math.max(this.#epoch, this.#beganAtEpoch) < router.log.completeFromEpoch) this.startAfresh()

    const { currentEpoch } = router.log
    const { newRoutes, withdrawnRoutes, toEpoch } = nextAnnouncement(router, peer, this.#epoch, this.secret)
    const flight = (this.#flight = {})
    this.#alarm.clear()
    this.#isChangeNoted = false
    this.#hasSpoken = true
    this.#sentAtMs = performance.now()
    const reply = await this.channel.send(
      serializeCcpRouteUpdateRequest({
        speaker: router.ownAddress,
        routingTableId: this.#tableId,
        holdDownTime: options.routeExpiry,
        currentEpochIndex: currentEpoch,
        fromEpochIndex: this.#epoch,
        toEpochIndex: toEpoch,
        newRoutes,
        withdrawnRoutes,
      }),
    )
    if (this.#flight !== flight) return
    this.#flight = undefined

    if (reply.kind !== 'fulfill') {
      log.debug('a route update failed. code=%s message=%s', reply.code, reply.message)
      this.#alarm.setWithin(
        Math.min(backoffMs(++this.#failures, FIRST_RETRY_MS, LONGEST_RETRY_MS), this.#heartbeatMs()),
      )
      return
    }
    this.#failures = 0
    this.#epoch = toEpoch
    if (toEpoch < currentEpoch) this.#alarm.setWithin(REST_MS)
    else if (toEpoch < router.log.currentEpoch) this.resume()
    else this.#alarm.setWithin(this.#heartbeatMs())
  }

  /** Whatever the options say, a heartbeat comes before the routes that it keeps alive expire. */
  #heartbeatMs(): number {
    const { routeBroadcastInterval, routeExpiry } = this.channel.options
    return Math.max(UPDATE_SPACING_MS, Math.min(routeBroadcastInterval, (2 * routeExpiry) / 3))
  }
}
