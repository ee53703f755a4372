import { Router } from '@koa/router'
import { readRawBody } from '../kit/body.js'
import { describeError } from '../kit/errors.js'
import { HttpError } from '../kit/http.js'
import { toJson } from '../kit/json-stream.js'
import type { Logger } from '../kit/logger.js'
import { InvalidOptionsError } from '../kit/options.js'
import type { VisitorState, WebContext, WebHandler } from '../kit/web.js'
import { ApiError, badRequest, isId, type Route } from './api.js'
import type { Urls } from './urls.js'

const MAX_BODY_BYTES = 32 * 1024
/** A request line may hold a whole URL. */
const SCHEME_AND_HOST = /^[^/]*:\/\/[^/]*/

export const readBody = ({ req }: WebContext): Promise<Buffer> => readRawBody(req, MAX_BODY_BYTES)

export function sendJson(context: WebContext, status: number, body: object): void {
  Object.assign(context, { status, type: 'application/json', body: toJson(body) })
}

function asApiError(error: unknown, log: Logger): ApiError {
  if (error instanceof ApiError) return error
  if (error instanceof InvalidOptionsError)
    return badRequest(new InvalidOptionsError(error.faults.slice(0, 10)).message)
  if (error instanceof HttpError)
    return new ApiError(error.status, error.status < 500 ? 'invalid_request' : 'request_denied', error.message)
  log.error('a request failed. error=%s', describeError(error))
  return new ApiError(500, 'request_denied', 'the server could not handle the request.')
}

/** Serves the routes of the authorization server and the resource server. */
export function apiRouter(routes: readonly Route[], urls: Urls, log: Logger): WebHandler {
  const router = new Router<VisitorState>({ sensitive: true })
  for (const { method, path, handle } of routes) {
    // The SDK joins a server's URL and a path as they are, which doubles a slash at the end of the first.
    router.register([path, `/${path}`], [method], async (context) => {
      context.set('Cache-Control', 'no-store')
      const { id = '' } = context.params
      try {
        const answer = await handle({
          method: context.method,
          targetUri: urls.origin + context.originalUrl.replace(SCHEME_AND_HOST, ''),
          headers: context.headers,
          body: await readBody(context),
          query: context.query,
          id: isId(id) ? id : '',
          welcome: context.state.welcome,
        })
        if (answer === undefined) context.status = 204
        else sendJson(context, answer.status, answer.body)
      } catch (error) {
        const { status, code, message: description, details } = asApiError(error, log)
        if (status === 401) context.set('WWW-Authenticate', `GNAP as_uri=${urls.authServer}`)
        if (status === 429) context.set('Retry-After', '1')
        sendJson(context, status, { error: { code, description, details } })
      }
    })
  }
  return router.routes() as WebHandler
}
