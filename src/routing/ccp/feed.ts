import type { CcpRoute } from 'ilp-protocol-ccp'
import { ACCOUNT_DEFAULTS, type AccountInfo } from '../../kit/account.js'
import { isAddress, isPrefix } from '../../kit/address.js'
import { isListed, isSameRoute, newSource, type Route } from '../route.js'
import type { Router } from '../router.js'

/** A prefix and its path may be long, but those of a whole table may not be longer than this on average. */
const TEXT_PER_PREFIX = 256
const LEAST_TEXT_ALLOWED = 1024 * 1024

const textIn = (route: Route | undefined): number => (route === undefined ? 0 : route.prefix.length + route.path.length)

export interface FeedObserver {
  onRoute(accountId: string, prefix: string, route: Route | undefined): void
  onRetired(accountId: string): void
}

/** The routes of one of a peer's tables that we accept. */
export class Feed {
  /** Whether a route has been turned away for lack of room. */
  hasOverflowed = false
  readonly maxPrefixes: number
  readonly #source = newSource('learned')
  readonly #routes = new Map<string, Route>()
  #textSize = 0

  constructor(
    private readonly router: Router,
    private readonly accountId: string,
    private readonly policy: AccountInfo['routePolicy'],
    private readonly observer?: FeedObserver,
  ) {
    this.maxPrefixes = policy?.maxPrefixes ?? ACCOUNT_DEFAULTS.maxPrefixes
  }

  get size(): number {
    return this.#routes.size
  }

  routes(): Iterable<Route> {
    return this.#routes.values()
  }

  /** A route that we cannot use still replaces the peer's earlier one for that prefix. */
  announce({ prefix, path, auth }: CcpRoute): void {
    if (!this.#accepts(prefix, path)) return this.withdraw(prefix)

    const old = this.#routes.get(prefix)
    const route = {
      prefix,
      nextHop: this.accountId,
      source: this.#source,
      path: path.join(' '),
      auth: auth.toString('latin1'),
    }
    if (isSameRoute(old, route)) return

    const textSize = this.#textSize - textIn(old) + textIn(route)
    const isFull = old === undefined && this.size >= this.maxPrefixes
    if (isFull || textSize > Math.max(TEXT_PER_PREFIX * this.maxPrefixes, LEAST_TEXT_ALLOWED)) {
      this.hasOverflowed = true
      return this.withdraw(prefix)
    }
    this.#textSize = textSize
    this.#routes.set(prefix, route)
    this.router.replace(prefix, old, route)
    this.observer?.onRoute(this.accountId, prefix, route)
  }

  withdraw(prefix: string): void {
    const old = this.#routes.get(prefix)
    if (old === undefined) return
    this.#textSize -= textIn(old)
    this.#routes.delete(prefix)
    this.router.replace(prefix, old, undefined)
    this.observer?.onRoute(this.accountId, prefix, undefined)
  }

  /** Withdraws every route. The feed is of no further use. */
  retire(): void {
    if (this.size === 0) return
    this.router.retire(this.#source, this.#routes.values())
    this.observer?.onRetired(this.accountId)
  }

  #accepts(prefix: string, path: string[]): boolean {
    const { globalPrefix, ownAddress } = this.router
    const isInNetwork = prefix.startsWith(globalPrefix) && prefix !== globalPrefix
    return (
      isInNetwork &&
      isPrefix(prefix) &&
      isListed(prefix, this.policy?.accept) &&
      path.every((hop) => hop !== ownAddress && isAddress(hop))
    )
  }
}
