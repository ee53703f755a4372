import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import { Router } from '@koa/router'
import Koa from 'koa'
import { AccountError } from '../core/accounts.js'
import type { Metrics } from '../core/metrics.js'
import { readRawBody } from '../kit/body.js'
import { describeError } from '../kit/errors.js'
import { type AdminRequest, type AdminRoute, Answer, HttpError, RawAnswer } from '../kit/http.js'
import { Lazy, streamJson, toJson } from '../kit/json-stream.js'
import type { Logger } from '../kit/logger.js'
import { once as onlyOnce } from '../kit/once.js'
import { InvalidOptionsError } from '../kit/options.js'
import { urlOf } from '../kit/port.js'
import { LedgerError } from '../ledger/ledger.js'
import { accessCheck, type AccessOptions } from './access.js'
import { type Health, statusOf } from './health.js'
import { parseJsonBody } from './json-body.js'

const MAX_BODY_BYTES = 1024 * 1024
const MAX_CONNECTIONS = 1024
const REQUEST_TIMEOUT_MS = 10_000

export interface AdminParts {
  readonly routes: readonly AdminRoute[]
  readonly metrics: Metrics
  readonly health: (withReasons: boolean) => Health
  /** Builds the OpenAPI description of the routes that this listener serves. */
  readonly describe: (routes: readonly Omit<AdminRoute, 'handle'>[]) => Promise<object>
  readonly log: Logger
}

interface CallerState {
  /** False for a caller who is let in only because the route is open to all. */
  isOperator: boolean
}

interface ServedRoute extends Omit<AdminRoute, 'handle'> {
  readonly handle: (request: AdminRequest & CallerState) => unknown
}

/** Any content type will do, as with ilp-connector: `curl -d` calls its JSON a form. */
async function readJson({ req }: Koa.Context, isOptional = false): Promise<unknown> {
  const text = new TextDecoder().decode(await readRawBody(req, MAX_BODY_BYTES))
  return text === '' && isOptional ? undefined : parseJsonBody(text)
}

export function statusFor(error: unknown): number {
  if (error instanceof HttpError) return error.status
  if (error instanceof InvalidOptionsError) return 400
  if (error instanceof AccountError) return error.reason === 'unknown' ? 404 : 409
  return error instanceof LedgerError ? 409 : 500
}

function sendJson(context: Koa.Context, status: number, value: unknown): void {
  context.status = status
  context.type = 'application/json'
  context.body = value instanceof Lazy ? streamJson(value) : toJson(value)
}

function sendRaw(context: Koa.Context, { status, headers, body }: RawAnswer): void {
  context.status = status
  context.set(headers)
  context.body = body
}

function withOwnRoutes({ routes, metrics, health, describe }: AdminParts): ServedRoute[] {
  const all: ServedRoute[] = [
    {
      method: 'GET',
      path: '/health',
      handle({ isOperator }) {
        const report = health(isOperator)
        return new Answer(statusOf(report), report)
      },
    },
    {
      method: 'GET',
      path: '/metrics',
      handle: async () => new RawAnswer(200, { 'Content-Type': metrics.contentType }, await metrics.scrape()),
    },
    { method: 'GET', path: '/openapi.json', handle: onlyOnce(() => describe(all)) },
    ...routes,
  ]
  return all
}

function createRouter(routes: readonly ServedRoute[]): Router<CallerState> {
  // Strict, so that the access check and the router agree on which route a path names.
  const router = new Router<CallerState>({ sensitive: true, strict: true })
  for (const { method, path, isBodyOptional, handle } of routes) {
    router.register(path, [method], async (context) => {
      const result: unknown = await handle({
        isOperator: context.state.isOperator,
        parameter: (name) => context.params[name] ?? '',
        header: (name) => context.get(name),
        query: { ...context.query },
        body: method === 'GET' || method === 'DELETE' ? undefined : await readJson(context, isBodyOptional),
      })
      if (result === undefined) context.status = 204
      else if (result instanceof Answer) sendJson(context, result.status, result.body)
      else if (result instanceof RawAnswer) sendRaw(context, result)
      else sendJson(context, 200, result)
    })
  }
  return router
}

/** The admin listener. */
export class AdminServer {
  readonly name: string
  readonly portOption: string
  readonly port: number
  readonly #server: Server

  constructor(
    private readonly options: AccessOptions & { readonly adminApiPort: number },
    parts: AdminParts,
    place = { name: 'admin API', portOption: 'adminApiPort', port: options.adminApiPort },
  ) {
    this.name = place.name
    this.portOption = place.portOption
    this.port = place.port
    const linkablePaths = parts.routes.filter((route) => route.isLinkable).map((route) => route.path)
    const checkAccess = accessCheck(options, linkablePaths)
    const app = new Koa<CallerState>()
    app.silent = true

    app.use(async (context, next) => {
      context.set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' })
      try {
        const { method, path, headers } = context
        context.state.isOperator = checkAccess({ address: context.socket.remoteAddress ?? '', method, path, headers })
        await next()
      } catch (error) {
        const status = statusFor(error)
        if (status === 500) parts.log.error('request failed. path=%s error=%s', context.path, describeError(error))
        if (status === 401) context.set('WWW-Authenticate', 'Basic realm="Switchyard", charset="UTF-8"')
        if (!context.req.complete) context.set('Connection', 'close')
        sendJson(context, status, { error: describeError(error) })
      }
    })
    app.use(createRouter(withOwnRoutes(parts)).routes())
    app.use(() => {
      throw new HttpError(404, 'Not Found')
    })

    const handle = app.callback()
    this.#server = createServer(
      { requestTimeout: REQUEST_TIMEOUT_MS, headersTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 1000 },
      (request, response) => void handle(request, response),
    )
    this.#server.maxConnections = MAX_CONNECTIONS
  }

  /** Gives the URL that it listens on. */
  async listen(): Promise<string> {
    await once(this.#server.listen(this.port, this.options.adminApiHost), 'listening')
    return urlOf(this.#server)
  }

  async close(): Promise<void> {
    if (!this.#server.listening) return
    this.#server.close()
    this.#server.closeAllConnections()
    await once(this.#server, 'close')
  }
}
