import { randomUUID } from 'node:crypto'
import type { AccountInfo } from '../kit/account.js'
import { isWithin } from '../kit/address.js'
import { PrefixTable } from './prefix-table.js'

export interface RoutingOptions {
  readonly env: 'production' | 'test'
  readonly defaultRoute: string
  readonly routes: readonly { targetPrefix: string; peerId: string }[]
}

/** The next hop of the connector's own address: packets there go no further. */
export const SELF = ''

export const childAddress = (ownAddress: string, accountId: string, { ilpAddressSegment }: AccountInfo): string =>
  `${ownAddress}.${ilpAddressSegment ?? accountId}`

/** Chooses the next hop for each prefix: a configured route first, then our own address, children and default. */
export class Router {
  readonly #table = new PrefixTable<string>()
  readonly #accounts = new Map<string, AccountInfo>()
  readonly #local = new Map<string, string>()
  readonly #globalPrefix: string
  readonly #tableId = randomUUID()
  #ownAddress = ''

  constructor(private readonly options: RoutingOptions) {
    this.#globalPrefix = options.env === 'production' ? 'g' : 'test'
  }

  /** The account that a packet goes to, if there is one. */
  nextHop(destination: string): string | undefined {
    const nextHop = this.#table.longestMatch(destination)
    return nextHop === SELF ? undefined : nextHop
  }

  setOwnAddress(address: string): void {
    this.#ownAddress = address
    this.#setLocal(address, SELF)
    for (const [accountId, info] of this.#accounts) this.#updateAccount(accountId, info)
  }

  addAccount(accountId: string, info: AccountInfo): void {
    this.#accounts.set(accountId, info)
    this.#updateAccount(accountId, info)
  }

  removeAccount(accountId: string): void {
    const info = this.#accounts.get(accountId)
    this.#accounts.delete(accountId)
    if (info !== undefined) this.#updateAccount(accountId, info)
  }

  localRoutingTable(): Record<string, { nextHop: string; path: string }> {
    return Object.fromEntries([...this.#table.entries()].map(([prefix, nextHop]) => [prefix, { nextHop, path: '' }]))
  }

  /** The reply to `GET /routing`. */
  status(): object {
    const routingLog = [...this.#table.entries()]
      .filter(([prefix]) => this.#isExported(prefix))
      .map(([prefix, nextHop], epoch) => ({ prefix, route: { nextHop, path: this.#ownAddress }, epoch }))
    return {
      routingTableId: this.#tableId,
      currentEpoch: routingLog.length,
      localRoutingTable: this.localRoutingTable(),
      forwardingRoutingTable: Object.fromEntries(routingLog.map(({ prefix, route }) => [prefix, route])),
      routingLog,
      peers: {},
    }
  }

  #isExported(prefix: string): boolean {
    const isOurs = prefix.startsWith(`${this.#ownAddress}.`)
    return isWithin(prefix, this.#globalPrefix) && prefix !== this.#globalPrefix && !isOurs
  }

  #updateAccount(accountId: string, info: AccountInfo): void {
    if (this.#ownAddress === '') return
    if (info.relation === 'child') {
      const nextHop = this.#accounts.has(accountId) ? accountId : undefined
      this.#setLocal(childAddress(this.#ownAddress, accountId, info), nextHop)
    }
    if (info.relation === 'parent' || accountId === this.options.defaultRoute) {
      this.#setLocal(this.#globalPrefix, this.#defaultRoute())
    }
    for (const { targetPrefix, peerId } of this.options.routes) if (peerId === accountId) this.#choose(targetPrefix)
  }

  #defaultRoute(): string | undefined {
    const { defaultRoute } = this.options
    if (defaultRoute !== 'auto') return this.#accounts.has(defaultRoute) ? defaultRoute : undefined
    for (const [accountId, { relation }] of this.#accounts) if (relation === 'parent') return accountId
    return undefined
  }

  #setLocal(prefix: string, nextHop: string | undefined): void {
    if (nextHop === undefined) this.#local.delete(prefix)
    else this.#local.set(prefix, nextHop)
    this.#choose(prefix)
  }

  #choose(prefix: string): void {
    const configured = this.options.routes.find(
      ({ targetPrefix, peerId }) => targetPrefix === prefix && this.#accounts.has(peerId),
    )
    const nextHop = configured?.peerId ?? this.#local.get(prefix)
    if (nextHop === undefined) this.#table.delete(prefix)
    else this.#table.set(prefix, nextHop)
  }
}
