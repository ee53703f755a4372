import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import { type Duplex, duplexPair } from 'node:stream'
import Koa from 'koa'
import { describeError } from '../kit/errors.js'
import { GuestQueue } from '../kit/guest-queue.js'
import { HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { refuse } from '../kit/refuse.js'
import type { VisitorState, WebHandler } from '../kit/web.js'

/** All that the public listener serves besides packets. */
export class Site {
  readonly #app = new Koa<VisitorState>()
  readonly #welcomes = new WeakMap<IncomingMessage, () => void>()
  /** Anyone can get a grant, so all visitors share one pace, welcomed or not. */
  readonly #visitors = new GuestQueue()
  readonly #inProcess = createServer((request, response) => this.#answer(request, response, () => undefined))
  #handle: ReturnType<Koa['callback']> | undefined

  constructor(log: Logger) {
    this.#app.silent = true
    this.#app.use(async (context, next) => {
      const { req: request, res: response } = context
      // A stranger's connection is cut when its time is up, which must not find a second request under way.
      const wouldKeepAlive = response.shouldKeepAlive
      response.shouldKeepAlive = false
      context.state.welcome = () => {
        response.shouldKeepAlive = wouldKeepAlive
        this.#welcomes.get(request)?.()
      }

      try {
        context.set('X-Content-Type-Options', 'nosniff')
        await next()
      } catch (error) {
        const isExpected = error instanceof HttpError
        // Further segments may be secret.
        const place = context.path.split('/', 3).join('/')
        if (!isExpected) log.error('request failed. path=%s error=%s', place, describeError(error))
        context.status = isExpected ? error.status : 500
        context.type = 'text/plain'
        context.body = isExpected ? error.message : 'Internal Server Error'
      }
      if (context.status === 404 && context.body === undefined) {
        context.respond = false
        response.shouldKeepAlive = wouldKeepAlive
        refuse(request, response, 404, 'Not Found')
      }
    })
  }

  add(handler: WebHandler): void {
    this.#app.use(handler)
    this.#handle = undefined
  }

  serve(request: IncomingMessage, response: ServerResponse, welcome: () => void): void {
    this.#visitors.serve(request, response, () => this.#answer(request, response, welcome))
  }

  /** An HTTP connection to this site that never leaves the process. */
  connect(): Duplex {
    const [near, far] = duplexPair()
    this.#inProcess.emit('connection', far)
    return near
  }

  #answer(request: IncomingMessage, response: ServerResponse, welcome: () => void): void {
    this.#welcomes.set(request, welcome)
    this.#handle ??= this.#app.callback()
    void this.#handle(request, response)
  }
}
