// The toon connector's `/admin/peers` and `/admin/routes`, as a face over our accounts and routes.
import { z } from 'zod'
import type { LoadedConfig } from './config/index.js'
import { routeSchema } from './config/schema/routing.js'
import { accountForPeer, namesOurselves, type PeerTerms } from './config/sources/toon.js'
import type { Account } from './core/account.js'
import type { Accounts } from './core/accounts.js'
import { type AdminRequest, type AdminRoute, Answer, HttpError } from './kit/http.js'
import { Lazy } from './kit/json-stream.js'
import { option } from './kit/option-values.js'
import { parseOptions } from './kit/options.js'
import type { Router } from './routing/router.js'

// Checked in full here, so that a peer is not added only for its routes to be refused.
export const ROUTE = option.object({
  prefix: routeSchema.shape.targetPrefix,
  nextHop: option.text(),
  priority: routeSchema.shape.priority,
})
export const PEER_ROUTES = z.looseObject({ routes: z.array(ROUTE.omit({ nextHop: true })).default([]) })

/** The URL without its credentials. */
function urlOf({ info }: Account): string | undefined {
  const server = String(info.options?.server).replace(/^btp\+/, '')
  return URL.canParse(server)
    ? Object.assign(new URL(server), { username: '', password: '', search: '' }).href.replace(/\/$/, '')
    : undefined
}

export function toonRoutes(
  { config, peerTerms }: LoadedConfig,
  { accounts, router }: { accounts: Accounts; router: Router },
  ours: readonly AdminRoute[],
): AdminRoute[] {
  const appId = config.localDelivery.accountId
  /** The ids that are being added, so that a second request cannot replace or undo the first. */
  const adding = new Set<string>()

  function currentTerms(): PeerTerms {
    if (peerTerms !== undefined) return peerTerms
    const { assetCode, assetScale } = (accounts.find(appId) ?? accounts.all()[0])?.info ?? {}
    return { nodeId: accounts.ownAddress.split('.').slice(1).join('.'), defaults: { assetCode, assetScale } }
  }

  /** Calls one of our own routes, so that both faces check and store alike. */
  function call(method: AdminRoute['method'], path: string, parameter: string, rest: Partial<AdminRequest>): unknown {
    const route = ours.find((candidate) => candidate.method === method && candidate.path === path)
    if (route === undefined) throw new Error(`there is no route ${method} ${path}`)
    return route.handle({ parameter: () => parameter, header: () => '', query: {}, body: undefined, ...rest })
  }
  function putRoute({ prefix, nextHop, priority }: z.output<typeof ROUTE>): unknown {
    const isForApp = !accounts.exists(nextHop) && namesOurselves(nextHop, currentTerms())
    return call('PUT', '/routes/:prefix', prefix, { body: { peerId: isForApp ? appId : nextHop, priority } })
  }
  const describe = (account: Account): object => ({
    id: account.id,
    url: urlOf(account),
    connected: account.link.isConnected(),
  })

  function* liveRoutes(): Generator<object> {
    for (const prefix of router.candidates.prefixesAfter('')) {
      for (const { nextHop, source } of router.candidates.at(prefix)) {
        if (source.isLive && source.kind !== 'local')
          yield { prefix, nextHop, priority: source.priority, source: source.kind }
      }
    }
  }

  return [
    {
      method: 'GET',
      path: '/admin/peers',
      handle: () => ({
        peers: accounts
          .all()
          .filter(({ id }) => id !== appId)
          .map(describe),
      }),
    },
    {
      method: 'POST',
      path: '/admin/peers',
      async handle({ body }) {
        const { routes, ...peer } = parseOptions(PEER_ROUTES, body)
        const [id, account] = accountForPeer(peer, currentTerms(), config.publicPort !== undefined)
        if (accounts.exists(id) || adding.has(id)) throw new HttpError(409, `account "${id}" exists already.`)

        adding.add(id)
        try {
          await call('PUT', '/accounts/:id', id, { body: account })
          for (const route of routes) await putRoute({ ...route, nextHop: id })
        } finally {
          adding.delete(id)
        }
        return new Answer(201, describe(accounts.get(id)))
      },
    },
    {
      method: 'DELETE',
      path: '/admin/peers/:id',
      handle({ parameter, query }) {
        if (parameter('id') === appId) throw new HttpError(404, `"${appId}" is the app, not a peer.`)
        return call('DELETE', '/accounts/:id', parameter('id'), { query })
      },
    },
    { method: 'GET', path: '/admin/routes', handle: () => Lazy.object([['routes', Lazy.array(liveRoutes())]]) },
    {
      method: 'POST',
      path: '/admin/routes',
      async handle({ body }) {
        const route = parseOptions(ROUTE, body)
        await putRoute(route)
        return new Answer(201, { priority: 0, ...route })
      },
    },
    {
      method: 'DELETE',
      path: '/admin/routes/:prefix',
      handle: ({ parameter, query }) => call('DELETE', '/routes/:prefix', parameter('prefix'), { query }),
    },
  ]
}
