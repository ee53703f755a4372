import type { Feature } from '../core/feature.js'
import type { Metrics } from '../core/metrics.js'
import type { Logger } from '../kit/logger.js'
import type { Store } from '../kit/store.js'
import { OwnRoutes, type RoutingOptions } from '../routing/own-routes.js'
import { type PeeringOptions, type PeeringParts, Peers } from './peers.js'
import { peeringRoutes } from './routes.js'
import { ROUTE_PREFIX, StoredRoutes } from './stored-routes.js'

const SHORTEST_SWEEP_INTERVAL_MS = 10

export interface PeeringFeature extends Feature {
  readonly ownRoutes: OwnRoutes
  readonly storedRoutes: StoredRoutes
}

/** Keeps the routing table in step with the accounts, their links, the operator and what peers announce. */
export function peeringFeature(
  options: PeeringOptions & RoutingOptions & { readonly routeCleanupInterval: number },
  parts: PeeringParts & { readonly metrics: Metrics; readonly store: Store },
  createLog: (component: string) => Logger,
): PeeringFeature {
  const { accounts, cluster, metrics, router, store } = parts
  const ownRoutes = new OwnRoutes(router, options)
  const storedRoutes = new StoredRoutes(store, ownRoutes)
  const peers = new Peers(options, parts, createLog)
  let sweeper: NodeJS.Timeout | undefined
  let isSpeaking = !cluster.isShared

  accounts.on('address', (address) => {
    ownRoutes.setOwnAddress(address)
    for (const accountId of peers.ids()) peers.greet(accountId)
  })
  accounts.on('attach', (account) => {
    ownRoutes.setAccount(account.id, account.info)
    ownRoutes.setConnected(account.id, account.link.isConnected())
    if (isSpeaking) peers.add(account)
  })
  accounts.on('detach', ({ id }) => {
    peers.remove(id)
    ownRoutes.removeAccount(id)
  })
  accounts.on('link', ({ id }, isConnected) => {
    ownRoutes.setConnected(id, isConnected)
    if (isConnected) peers.greet(id)
    else peers.lose(id)
  })
  cluster.watch(ROUTE_PREFIX, (prefix) => storedRoutes.follow(prefix))
  cluster.onLead((term) => {
    isSpeaking = true
    for (const account of accounts.all()) if (router.neighbour(account.id) !== undefined) peers.add(account)
    term.addEventListener('abort', () => {
      isSpeaking = false
      for (const accountId of peers.ids()) peers.remove(accountId)
    })
  })
  metrics.addGauge('routes', 'Prefixes in the routing table', [], () => [[{}, router.size]])

  function sweep(): void {
    // The other instances know of a link only what it has reported.
    const watched = cluster.isShared ? accounts.getAccountIds() : [...peers.ids(), ...ownRoutes.staticNextHops()]
    for (const accountId of watched) accounts.find(accountId)?.link.poll()
    peers.sweep()
  }

  return {
    ownRoutes,
    storedRoutes,
    routes: peeringRoutes(router, peers, storedRoutes),
    open: () => storedRoutes.open(),
    start() {
      sweeper = setInterval(sweep, Math.max(options.routeCleanupInterval, SHORTEST_SWEEP_INTERVAL_MS)).unref()
    },
    stop() {
      clearInterval(sweeper)
      router.close()
      for (const accountId of peers.ids()) peers.remove(accountId)
    },
  }
}
