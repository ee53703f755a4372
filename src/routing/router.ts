import type { AccountInfo } from '../kit/account.js'
import { isWithin } from '../kit/address.js'
import { Candidates } from './candidates.js'
import { Chores } from './chores.js'
import { Damper } from './damper.js'
import { EpochLog } from './epoch-log.js'
import { type Candidate, contest } from './preference.js'
import { PrefixTable } from './prefix-table.js'
import { hopsOf, isListed, isStatic, type Neighbour, rankOf, type Route, SELF, type Source } from './route.js'

/** Chooses among the routes on offer for each prefix, and decides which of the chosen ones are announced. */
export class Router {
  /** `g` or `test`: the network that the default route and the announcements cover. */
  readonly globalPrefix: string
  readonly candidates = new Candidates()
  readonly log = new EpochLog()
  readonly damper = new Damper((prefix) => this.reconsider(prefix))
  /** Empty until the parent has assigned one. Nothing is chosen before that. */
  ownAddress = ''

  readonly #table = new PrefixTable<Route>()
  readonly #neighbours = new Map<string, Neighbour>()
  /** The `routePolicy.announce` lists of the accounts that have one. */
  readonly #announceLists = new Map<string, readonly string[]>()
  readonly #chores = new Chores()
  readonly #awaitingReview = new Set<string>()

  constructor(env: 'production' | 'test') {
    this.globalPrefix = env === 'production' ? 'g' : 'test'
  }

  get size(): number {
    return this.#table.size
  }

  /** The route that a packet takes. */
  match(destination: string): Route | undefined {
    for (;;) {
      const route = this.#table.longestMatch(destination)
      if (route === undefined || route.source.isLive) return route
      // A lost peer's routes are cleared away in the background, but a packet does not wait for that.
      this.reconsider(route.prefix)
    }
  }

  chosenFor(prefix: string): Route | undefined {
    return this.#table.get(prefix)
  }

  neighbour(accountId: string): Neighbour | undefined {
    return this.#neighbours.get(accountId)
  }

  neighbours(): Iterable<Neighbour> {
    return this.#neighbours.values()
  }

  /** Adds the account or takes its new options. Its own routes are for the caller to reconsider. */
  setNeighbour(id: string, info: AccountInfo): void {
    const neighbour = this.#neighbours.get(id) ?? { id, info, isConnected: false }
    this.#neighbours.set(id, Object.assign(neighbour, { info }))
    this.#setAnnounceList(id, info.routePolicy?.announce)
  }

  removeNeighbour(id: string): void {
    this.#neighbours.delete(id)
    this.#setAnnounceList(id, undefined)
  }

  setOwnAddress(address: string): void {
    this.ownAddress = address
    this.#chores.add(this.#reconsiderEach(this.candidates.prefixesAfter('')))
  }

  /** Takes one route off offer and puts another on. Either may be absent. */
  replace(prefix: string, old: Route | undefined, fresh: Route | undefined): void {
    this.#choose(prefix, this.candidates.replace(prefix, old, fresh))
  }

  /** No packet takes the source's routes from now on. */
  retire(source: Source, routes: Iterable<Route>): void {
    source.isLive = false
    this.#chores.add(this.#withdrawEach(routes))
  }

  reconsider(prefix: string): void {
    this.#choose(prefix, this.candidates.at(prefix))
  }

  /** Why the route cannot be chosen, whatever its rivals. */
  objectionTo(route: Route): string | undefined {
    const { prefix, nextHop, source } = route
    if (this.ownAddress === '') return 'the connector has no address yet'
    if (!source.isLive) return 'its peer has withdrawn it or is gone'
    if (nextHop !== SELF && !this.#neighbours.has(nextHop)) return 'its account does not exist'
    if (source.kind !== 'learned') return undefined

    if (isWithin(prefix, this.ownAddress)) return 'it lies in our own address space'
    if (route.path.includes(this.ownAddress) && hopsOf(route).includes(this.ownAddress))
      return 'its path holds our address'
    const shield = this.#table.ancestorsOf(prefix).find(shieldsSubtree)
    return shield && `it lies under the static route for ${shield.prefix}`
  }

  asCandidate(route: Route): Candidate {
    return { route, neighbour: this.#neighbours.get(route.nextHop) }
  }

  close(): void {
    this.#chores.close()
    this.damper.close()
  }

  #choose(prefix: string, routes: readonly Route[]): void {
    let best: Route | undefined
    for (const route of routes) {
      if (this.objectionTo(route) !== undefined) continue
      best = best === undefined ? route : contest(this.asCandidate(best), this.asCandidate(route)).winner.route
    }

    const previous = this.#table.get(prefix)
    if (best === undefined) this.#table.delete(prefix)
    else this.#table.set(prefix, best)
    const announced = best && this.#isAnnounced(best) ? best : undefined
    this.log.set(prefix, this.damper.admit(prefix, this.log.get(prefix)?.route, announced))

    // The route for a prefix can shield the longer ones under it from peers, or make announcing them needless.
    if (previous?.source !== best?.source || previous?.nextHop !== best?.nextHop) this.#reviewUnder(prefix)
  }

  #isAnnounced(route: Route): boolean {
    if (!this.#isAnnounceable(route)) return false
    return !this.#table.ancestorsOf(route.prefix).some((cover) => this.#makesNeedless(cover, route))
  }

  /** Our children are reached by way of our own address, and a default route is nobody else's business. */
  #isAnnounceable({ prefix }: Route): boolean {
    return (
      prefix.startsWith(this.globalPrefix) && prefix !== this.globalPrefix && !prefix.startsWith(`${this.ownAddress}.`)
    )
  }

  /** DRAGON filtering: peers need no route if we announce one around it that is at least as attractive. */
  #makesNeedless(cover: Route, route: Route): boolean {
    const [outer, inner] = [this.#neighbours.get(cover.nextHop), this.#neighbours.get(route.nextHop)]
    if (outer === undefined || inner === undefined || !this.#isAnnounceable(cover) || rankOf(outer) < rankOf(inner))
      return false
    // A peer that may be told only the longer prefix would be left with nothing.
    for (const list of this.#announceLists.values())
      if (isListed(route.prefix, list) && !isListed(cover.prefix, list)) return false
    return true
  }

  #setAnnounceList(accountId: string, list: readonly string[] | undefined): void {
    const affected = [...(this.#announceLists.get(accountId) ?? []), ...(list ?? [])]
    if (list === undefined) this.#announceLists.delete(accountId)
    else this.#announceLists.set(accountId, list)
    for (const prefix of affected) {
      this.reconsider(prefix)
      this.#reviewUnder(prefix)
    }
  }

  #reviewUnder(prefix: string): void {
    if (this.#awaitingReview.has(prefix) || !this.candidates.hasAnyUnder(prefix)) return
    this.#awaitingReview.add(prefix)
    this.#chores.add(this.#review(prefix))
  }

  *#review(prefix: string): Generator<void> {
    this.#awaitingReview.delete(prefix)
    yield* this.#reconsiderEach(this.candidates.prefixesUnder(prefix))
  }

  *#reconsiderEach(prefixes: Iterable<string>): Generator<void> {
    for (const prefix of prefixes) {
      this.reconsider(prefix)
      yield
    }
  }

  *#withdrawEach(routes: Iterable<Route>): Generator<void> {
    for (const route of routes) {
      this.replace(route.prefix, route, undefined)
      yield
    }
  }
}

/** A static route for a whole scheme is a default route, and shields nothing. */
const shieldsSubtree = (route: Route): boolean =>
  isStatic(route) && !route.source.allowMoreSpecific && route.prefix.includes('.')
