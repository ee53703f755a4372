// The routing table as the admin API shows it.
import { Lazy } from '../kit/json-stream.js'
import { contest } from './preference.js'
import { hopsOf, isStatic, type Route } from './route.js'
import type { Router } from './router.js'

const ENTRIES_PER_READ = 1000

function* chosenRoutes(router: Router, prefixes: Iterable<string>): Generator<[string, object | undefined]> {
  for (const prefix of prefixes) {
    const route = router.chosenFor(prefix)
    yield [prefix, route?.source.isLive ? { nextHop: route.nextHop, path: route.path } : undefined]
  }
}

export const localRoutingTable = (
  router: Router,
  prefixes = router.candidates.prefixesAfter('') as Iterable<string>,
): Lazy => Lazy.object(chosenRoutes(router, prefixes))

function* wholeLog({ log }: Router) {
  for (let epoch = 0, end = log.currentEpoch; epoch < end;) {
    const entries = []
    for (const entry of log.since(epoch)) if (entries.push(entry) === ENTRIES_PER_READ) break
    yield* entries
    epoch = (entries.at(-1)?.epoch ?? end) + 1
  }
}

/** ilp-connector's three tables: whole, or for these prefixes only. */
export function routingTables(router: Router, prefixes?: readonly string[]): [string, unknown][] {
  const entries = () => prefixes?.flatMap((prefix) => router.log.get(prefix) ?? []) ?? wholeLog(router)
  const asAnnounced = (route: Route | undefined) =>
    route && { nextHop: route.nextHop, path: [router.ownAddress, ...hopsOf(route)].join(' ') }

  function* forwarding(): Generator<[string, unknown]> {
    for (const { prefix, route } of entries()) yield [prefix, asAnnounced(route) ?? null]
  }
  function* changes(): Generator<object> {
    for (const { prefix, route, epoch } of entries()) yield { prefix, route: asAnnounced(route), epoch }
  }

  return [
    ['routingTableId', router.log.tableId],
    ['currentEpoch', router.log.currentEpoch],
    ['localRoutingTable', localRoutingTable(router, prefixes)],
    ['forwardingRoutingTable', Lazy.object(forwarding())],
    ['routingLog', Lazy.array(changes())],
  ]
}

export function describeRoute(route: Route): Record<string, unknown> {
  const { prefix, nextHop, source } = route
  const { priority, allowMoreSpecific } = source
  return {
    prefix,
    peerId: nextHop,
    source: source.kind,
    ...(isStatic(route) ? { priority, allowMoreSpecific } : { path: hopsOf(route) }),
  }
}

/** The route that a packet for this address takes, and why each other route that matches it loses. */
export function explain(router: Router, destination: string): object {
  const chosen = router.match(destination)
  const segments = destination.split('.')
  const matching = segments.flatMap((_, dropped) =>
    router.candidates.at(segments.slice(0, segments.length - dropped).join('.')),
  )

  const reasonAgainst = (route: Route): string => {
    const objection = router.objectionTo(route)
    if (objection !== undefined) return objection
    if (chosen?.prefix !== route.prefix) return 'a longer prefix matches'
    return contest(router.asCandidate(chosen), router.asCandidate(route)).reason
  }
  return {
    destination,
    chosen:
      chosen === undefined
        ? null
        : { ...describeRoute(chosen), isConnected: router.neighbour(chosen.nextHop)?.isConnected ?? true },
    others: matching
      .filter((route) => route !== chosen)
      .map((route) => ({ ...describeRoute(route), reason: reasonAgainst(route) })),
  }
}
