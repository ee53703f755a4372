import { LRUCache } from 'lru-cache'
import { TokenBucket } from '../../kit/token-bucket.js'
import { tooFast } from '../api.js'
import { identityOf } from './clients.js'
import { type Grant, hasKnownClient } from './grants.js'

const BURST_SECONDS = 10
const MAX_THROTTLED_CLIENTS = 10_000

/** In places a second. */
export interface AnonymousRate {
  readonly perClient: number
  readonly total: number
}

type Kind = 'grants' | 'incoming payments' | 'quotes'

const bucketFor = (rate: number): TokenBucket => new TokenBucket(BigInt(rate), 1000, BigInt(rate * BURST_SECONDS))

/**
 * Paces what anonymous clients have stored. Identities are free, so only the total is a bound: it sets how soon a
 * flood can push a row out of its queue. The rate for each client keeps one that is careless from using up the total.
 */
export class Throttle {
  readonly #clients = new LRUCache<string, TokenBucket>({ max: MAX_THROTTLED_CLIENTS })
  readonly #totals: Partial<Record<Kind, TokenBucket>> = {}

  constructor(private readonly rate: AnonymousRate) {}

  /**
   * Throws 429. Call it once the signature is checked, or anyone could use up another client's rate. Without a kind,
   * the request counts towards no total.
   */
  take(grant: Grant, places: number, kind?: Kind): void {
    if (hasKnownClient(grant)) return
    const identity = identityOf(grant.client)
    const own = this.#clients.get(identity) ?? bucketFor(this.rate.perClient)
    this.#clients.set(identity, own)
    if (!own.take(BigInt(places))) throw tooFast('this client asks too often.')
    if (kind !== undefined && !(this.#totals[kind] ??= bucketFor(this.rate.total)).take(BigInt(places)))
      throw tooFast(`anonymous clients ask for too many ${kind}.`)
  }
}
