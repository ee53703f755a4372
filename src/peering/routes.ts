import { isAddress, isPrefix, isWithin } from '../kit/address.js'
import { type AdminRoute, HttpError } from '../kit/http.js'
import { Lazy } from '../kit/json-stream.js'
import { option } from '../kit/option-values.js'
import { parseOptions, quote } from '../kit/options.js'
import type { Router } from '../routing/router.js'
import { describeRoute, explain, routingTables } from '../routing/views.js'
import type { Peers } from './peers.js'
import type { StoredRoutes } from './stored-routes.js'

const MAX_PAGE = 10_000

export const PAGE = option.object({ after: option.text().optional(), limit: option.integer(1, MAX_PAGE).optional() })
export const LISTING = PAGE.extend({ source: option.choice(['api', 'configured', 'local', 'learned']).optional() })
export const EXPLANATION = option.object({ destination: option.text().refine(isAddress, 'must be an ILP address.') })
export const DELETION = option.object({ peerId: option.text().optional() })
export const ROUTE = option.object({
  peerId: option.text(),
  priority: option.integer(-1_000_000, 1_000_000).optional(),
  allowMoreSpecific: option.boolean().optional(),
})

/** A page of prefixes, and where the next one starts. */
function pageOf(router: Router, after = '', limit = 1000): { prefixes: string[]; next?: string | undefined } {
  const prefixes: string[] = []
  for (const prefix of router.candidates.prefixesAfter(after)) {
    if (prefixes.length === limit) return { prefixes, next: prefixes.at(-1) }
    prefixes.push(prefix)
  }
  return { prefixes }
}

function checkPrefix(prefix: string): string {
  if (isPrefix(prefix) && !isWithin(prefix, 'peer')) return prefix
  throw new HttpError(400, `${quote(prefix)} is not a prefix that can be routed, such as g.example.`)
}

export function peeringRoutes(router: Router, peers: Peers, stored: StoredRoutes): AdminRoute[] {
  function* listRoutes(prefixes: Iterable<string>, source: string | undefined): Generator<object | undefined> {
    for (const prefix of prefixes) {
      for (const route of router.candidates.at(prefix)) {
        const isShown = route.source.isLive && (source === undefined || route.source.kind === source)
        yield isShown ? { ...describeRoute(route), isChosen: router.chosenFor(prefix) === route } : undefined
      }
    }
  }
  const pageFor = ({ after, limit }: { after?: string | undefined; limit?: number | undefined }) =>
    after === undefined && limit === undefined ? undefined : pageOf(router, after, limit)

  return [
    {
      method: 'GET',
      path: '/routing',
      handle({ query }) {
        const page = pageFor(parseOptions(PAGE.loose(), query))
        return Lazy.object([...routingTables(router, page?.prefixes), ['peers', peers.status()], ['next', page?.next]])
      },
    },
    {
      method: 'GET',
      path: '/routing/explain',
      handle: ({ query }) => explain(router, parseOptions(EXPLANATION, query).destination),
    },
    {
      method: 'GET',
      path: '/routes',
      handle({ query }) {
        const { source, ...paging } = parseOptions(LISTING, query)
        const page = pageFor(paging)
        const routes = listRoutes(page?.prefixes ?? router.candidates.prefixesAfter(''), source)
        return Lazy.object([
          ['routes', Lazy.array(routes)],
          ['next', page?.next],
        ])
      },
    },
    {
      method: 'PUT',
      path: '/routes/:prefix',
      isForLeader: true,
      async handle({ parameter, body }) {
        const [prefix, route] = [checkPrefix(parameter('prefix')), parseOptions(ROUTE, body)]
        if (router.neighbour(route.peerId) === undefined)
          throw new HttpError(400, `peerId: there is no account ${quote(route.peerId)}.`)
        await stored.put(prefix, route)
        return { prefix, priority: 0, ...route }
      },
    },
    {
      method: 'DELETE',
      path: '/routes/:prefix',
      isForLeader: true,
      async handle({ parameter, query }) {
        const prefix = checkPrefix(parameter('prefix'))
        if (await stored.delete(prefix, parseOptions(DELETION, query).peerId)) return
        if (router.candidates.at(prefix).some(({ source }) => source.kind === 'configured')) {
          throw new HttpError(409, 'that route is in the configuration; remove it there.')
        }
        throw new HttpError(404, `no such route for ${prefix} was set through the API.`)
      },
    },
  ]
}
