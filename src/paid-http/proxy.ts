import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { Readable } from 'node:stream'
import Koa, { type Context } from 'koa'
import readBody from 'raw-body'
import { describeError } from '../kit/errors.js'
import { isFetchForOutsider } from '../kit/guarded-client.js'
import { BudgetError } from './budget.js'
import { type PayingClient, RedemptionError } from './client.js'
import { FULFILLMENT_HEADER } from './protocol.js'

/** A body is held in memory, because it is sent twice. */
const MAX_BODY_BYTES = 1024 * 1024
const LOOPBACK_NAMES = ['localhost', '127.0.0.1', '[::1]']
/** Headers about one connection, or about an encoding that `fetch` undoes. */
const NOT_RELAYED =
  /^(host|connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|proxy-.*|content-length|accept-encoding)$/

export interface ProxyOptions {
  readonly client: Pick<PayingClient, 'fetch'>
  /** The origin of the one site that the proxy pays. */
  readonly upstream: string | URL
  readonly port?: number
  /** Whoever can reach this address can spend the budget. */
  readonly host?: string
}

/** Serves the upstream site, paying for each request that asks for it. */
export async function startPayingProxy(options: ProxyOptions): Promise<{ url: string; close: () => Promise<void> }> {
  const { client, port = 0, host = '127.0.0.1' } = options
  const { origin } = new URL(options.upstream)
  const hostname = host.includes(':') ? `[${host}]` : host

  const app = new Koa().use(async (context) => {
    if (!isFromOwner(context, hostname)) context.throw(403, 'other sites may not spend through this proxy.')
    if (!context.url.startsWith('/')) context.throw(400, 'the target must be a path.')
    await relay(context, client, origin + context.url)
  })
  const server = app.listen(port, host)
  await once(server, 'listening')
  return {
    url: `http://${hostname}:${(server.address() as AddressInfo).port}`,
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  }
}

/** Any page can make a browser call loopback, or point a name of its own at it. These headers give that away. */
function isFromOwner(context: Context, hostname: string): boolean {
  const isOurs = (url: string): boolean => url === '' || `${url}/`.startsWith(`http://${context.host}/`)
  return (
    !isFetchForOutsider(context.headers) &&
    [hostname, ...LOOPBACK_NAMES].includes(context.get('Host').replace(/:\d+$/, '')) &&
    ['', 'none', 'same-origin'].includes(context.get('Sec-Fetch-Site')) &&
    isOurs(context.get('Origin')) &&
    isOurs(context.get('Referer'))
  )
}

async function relay(context: Context, client: ProxyOptions['client'], url: string): Promise<void> {
  const { method } = context
  const departure = new AbortController()
  context.res.once('close', () => context.res.writableEnded || departure.abort())
  const bounds = { length: context.get('Content-Length') || null, limit: MAX_BODY_BYTES }
  const body = method === 'GET' || method === 'HEAD' ? null : await readBody(context.req, bounds)
  const headers = Object.entries(context.headers)
    .filter(([name]) => !NOT_RELAYED.test(name))
    .map(([name, value]): [string, string] => [name, String(value)])

  try {
    const response = await client.fetch(url, { method, headers, body, signal: departure.signal })
    context.status = response.status
    for (const [name, value] of response.headers)
      if (!NOT_RELAYED.test(name) && name !== 'content-encoding') context.append(name, value)
    if (response.body !== null) context.body = Readable.fromWeb(response.body)
  } catch (error) {
    if (error instanceof RedemptionError) context.set(FULFILLMENT_HEADER, error.fulfillment)
    context.status = error instanceof BudgetError ? 402 : 502
    context.body = `${describeError(error)}\n`
  }
}
