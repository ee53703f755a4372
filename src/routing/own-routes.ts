import type { AccountInfo } from '../kit/account.js'
import { childAddress, newSource, ownRoute, type Route, SELF } from './route.js'
import type { Router } from './router.js'

export interface StaticRoute {
  readonly peerId: string
  readonly priority?: number | undefined
  readonly allowMoreSpecific?: boolean | undefined
}

export interface RoutingOptions {
  readonly defaultRoute: string
  readonly routes: readonly (StaticRoute & { readonly targetPrefix: string })[]
}

/** Offers the router the routes that no peer told us: our address, our children, the default and the static ones. */
export class OwnRoutes {
  readonly #localSource = newSource('local')
  readonly #local = new Map<string, Route>()
  readonly #static = { api: new Map<string, Route[]>(), configured: new Map<string, Route[]>() }
  /** For each account, the prefixes that have had a static route through it. */
  readonly #staticPrefixes = new Map<string, Set<string>>()
  #defaultRoute = ''

  constructor(
    private readonly router: Router,
    options: RoutingOptions,
  ) {
    this.configure(options)
  }

  /** Replaces the configured routes and the default route. */
  configure({ defaultRoute, routes }: RoutingOptions): void {
    const byPrefix = new Map([...this.#static.configured.keys()].map((prefix): [string, StaticRoute[]] => [prefix, []]))
    for (const route of routes) byPrefix.set(route.targetPrefix, [...(byPrefix.get(route.targetPrefix) ?? []), route])
    for (const [prefix, listed] of byPrefix) this.setStatic('configured', prefix, listed)
    this.#defaultRoute = defaultRoute
    this.#updateDefault()
  }

  setOwnAddress(address: string): void {
    this.router.setOwnAddress(address)
    this.#setLocal(address, SELF)
    this.#updateDefault()
    for (const { id, info } of this.router.neighbours()) this.#updateChild(id, info, id)
    for (const routes of Object.values(this.#static)) for (const prefix of routes.keys()) this.router.reconsider(prefix)
  }

  /** Adds the account, or takes its new options. */
  setAccount(accountId: string, info: AccountInfo): void {
    const previous = this.router.neighbour(accountId)?.info
    this.router.setNeighbour(accountId, info)
    if (previous !== undefined) this.#updateChild(accountId, previous, undefined)
    this.#updateChild(accountId, info, accountId)
    this.#updateAround(accountId, [info, previous])
  }

  removeAccount(accountId: string): void {
    const info = this.router.neighbour(accountId)?.info
    if (info === undefined) return
    this.router.removeNeighbour(accountId)
    this.#updateChild(accountId, info, undefined)
    this.#updateAround(accountId, [info])
  }

  setConnected(accountId: string, isConnected: boolean): void {
    const neighbour = this.router.neighbour(accountId)
    if (neighbour === undefined || neighbour.isConnected === isConnected) return
    neighbour.isConnected = isConnected
    this.#updateAround(accountId, [])
  }

  /** The accounts whose links decide between static routes. */
  staticNextHops(): Iterable<string> {
    return this.#staticPrefixes.keys()
  }

  /** Replaces the prefix's static routes of one kind. */
  setStatic(kind: 'api' | 'configured', prefix: string, listed: readonly StaticRoute[]): void {
    const routes = listed.map(({ peerId, priority, allowMoreSpecific }) =>
      ownRoute(prefix, peerId, newSource(kind, priority, allowMoreSpecific)),
    )
    // The new ones first, so that peers see no withdrawal in between.
    for (const route of routes) {
      this.#staticPrefixes.set(
        route.nextHop,
        (this.#staticPrefixes.get(route.nextHop) ?? new Set<string>()).add(prefix),
      )
      this.router.replace(prefix, undefined, route)
    }
    for (const route of this.#static[kind].get(prefix) ?? []) this.router.replace(prefix, route, undefined)
    if (routes.length > 0) this.#static[kind].set(prefix, routes)
    else this.#static[kind].delete(prefix)
  }

  #updateAround(accountId: string, infos: (AccountInfo | undefined)[]): void {
    if (accountId === this.#defaultRoute || infos.some((info) => info?.relation === 'parent')) this.#updateDefault()
    for (const prefix of this.#staticPrefixes.get(accountId) ?? []) this.router.reconsider(prefix)
  }

  #updateChild(accountId: string, info: AccountInfo, nextHop: string | undefined): void {
    if (info.relation === 'child') this.#setLocal(childAddress(this.router.ownAddress, accountId, info), nextHop)
  }

  #updateDefault(): void {
    const { router } = this
    const account =
      this.#defaultRoute === 'auto'
        ? [...router.neighbours()].find(({ info }) => info.relation === 'parent')
        : router.neighbour(this.#defaultRoute)
    this.#setLocal(router.globalPrefix, account?.id)
  }

  #setLocal(prefix: string, nextHop: string | undefined): void {
    const old = this.#local.get(prefix)
    if (this.router.ownAddress === '' || old?.nextHop === nextHop) return
    const route = nextHop === undefined ? undefined : ownRoute(prefix, nextHop, this.#localSource)
    if (route === undefined) this.#local.delete(prefix)
    else this.#local.set(prefix, route)
    this.router.replace(prefix, old, route)
  }
}
