import type { PacketWatcher } from '../core/packet-watch.js'
import { TokenBucket } from '../kit/token-bucket.js'
import { type PacketHandler, requestFor } from './handler.js'

const MAX_NOTICES_PER_SECOND = 500n
const MAX_UNANSWERED_NOTICES = 500

/** Tells the app of packets that passed through, after the fact. What it cannot keep up with is dropped. */
export class TransitNotices {
  dropped = 0
  #unanswered = 0
  readonly #allowance = new TokenBucket(MAX_NOTICES_PER_SECOND, 1000)

  constructor(
    private readonly appId: string,
    private readonly handler: () => PacketHandler | undefined,
  ) {}

  readonly watcher: PacketWatcher = (sourceId, prepare) => {
    const nextHop = prepare.onward?.accountId
    if (nextHop === undefined || nextHop === this.appId || sourceId === this.appId) return
    if (this.#unanswered >= MAX_UNANSWERED_NOTICES || !this.#allowance.take(1n)) {
      this.dropped++
      return
    }

    this.#unanswered++
    setImmediate(() => {
      void (async () => this.handler()?.({ ...requestFor(prepare, prepare.expiresAtMs), isTransit: true }))()
        .catch(() => undefined)
        .finally(() => this.#unanswered--)
    })
  }
}
