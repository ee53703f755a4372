// The toon connector's `/admin/peers` and `/admin/routes`, as a face over our accounts and routes.
import { z } from 'zod'
import { accountForPeer } from './config/sources/toon.js'
import type { Config } from './config/index.js'
import type { Account } from './core/account.js'
import type { Accounts } from './core/accounts.js'
import { type AdminRequest, type AdminRoute, Answer, HttpError } from './kit/http.js'
import { Lazy } from './kit/json-stream.js'
import { option, parseOptions } from './kit/options.js'
import type { Router } from './routing/router.js'

const ROUTE = option.object({ prefix: option.text(), nextHop: option.text(), priority: z.unknown().optional() })
const PEER_ROUTES = z.looseObject({ routes: z.array(ROUTE.omit({ nextHop: true })).default([]) })

/** The URL without its credentials. */
function urlOf({ info }: Account): string | undefined {
  const server = String(info.options?.server).replace(/^btp\+/, '')
  return URL.canParse(server)
    ? Object.assign(new URL(server), { username: '', password: '', search: '' }).href.replace(/\/$/, '')
    : undefined
}

export function toonRoutes(
  config: Config,
  { accounts, router }: { accounts: Accounts; router: Router },
  ours: readonly AdminRoute[],
): AdminRoute[] {
  /** Calls one of our own routes, so that both faces check and store alike. */
  function call(method: AdminRoute['method'], path: string, parameter: string, rest: Partial<AdminRequest>): unknown {
    const route = ours.find((candidate) => candidate.method === method && candidate.path === path)
    if (route === undefined) throw new Error(`there is no route ${method} ${path}`)
    return route.handle({ parameter: () => parameter, header: () => '', query: {}, body: undefined, ...rest })
  }
  const putRoute = ({ prefix, nextHop, priority }: z.output<typeof ROUTE>): unknown =>
    call('PUT', '/routes/:prefix', prefix, { body: { peerId: nextHop, priority } })
  const describe = (account: Account): object => ({
    id: account.id,
    url: urlOf(account),
    connected: account.link.isConnected(),
  })

  function* staticRoutes(): Generator<object> {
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
          .filter(({ id }) => id !== config.localDelivery.accountId)
          .map(describe),
      }),
    },
    {
      method: 'POST',
      path: '/admin/peers',
      async handle({ body }) {
        const { routes, ...peer } = parseOptions(PEER_ROUTES, body)
        const { assetCode, assetScale } =
          (accounts.find(config.localDelivery.accountId) ?? accounts.all()[0])?.info ?? {}
        const nodeId = accounts.ownAddress.split('.').slice(1).join('.')
        const [id, account] = accountForPeer(peer, {
          nodeId,
          isListening: config.publicPort !== undefined,
          defaults: { assetCode, assetScale },
        })
        if (accounts.exists(id)) throw new HttpError(409, `account "${id}" exists already.`)

        await call('PUT', '/accounts/:id', id, { body: account })
        try {
          for (const route of routes) await putRoute({ ...route, nextHop: id })
        } catch (error) {
          await call('DELETE', '/accounts/:id', id, { query: { force: true } })
          throw error
        }
        return new Answer(201, describe(accounts.get(id)))
      },
    },
    {
      method: 'DELETE',
      path: '/admin/peers/:id',
      handle: ({ parameter, query }) => call('DELETE', '/accounts/:id', parameter('id'), { query }),
    },
    { method: 'GET', path: '/admin/routes', handle: () => Lazy.object([['routes', Lazy.array(staticRoutes())]]) },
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
      handle: ({ parameter }) => call('DELETE', '/routes/:prefix', parameter('prefix'), {}),
    },
  ]
}
