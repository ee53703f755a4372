import { createRequire } from 'node:module'
import type * as undici from 'undici'
import { dial, type PluginServices } from '../../src/kit/index.js'
import { Body, type Client, CONNECT_TIMEOUT_MS, type Outcome, type Post } from './client.js'
import type { OutgoingOptions } from './options.js'

const GIVEN_UP = new Error('the request was given up')
const TOO_LARGE = new Error('the reply is too large')

/** A pool of keep-alive connections, each with one request at a time. */
export class Http1Client implements Client {
  readonly #pool: undici.Pool
  readonly #closing = new AbortController()

  constructor(
    { url, ca, maxConnections }: OutgoingOptions,
    private readonly services: PluginServices,
  ) {
    // Loaded on use, since it takes longer than the rest of the connector's start.
    const { Pool } = createRequire(import.meta.url)('undici') as typeof undici
    this.#pool = new Pool(url.origin, {
      connections: maxConnections,
      headersTimeout: 0,
      bodyTimeout: 0,
      connect: (_, done) => {
        const signal = AbortSignal.any([this.#closing.signal, AbortSignal.timeout(CONNECT_TIMEOUT_MS)])
        dial(services.transport, url, signal, { ca, ALPNProtocols: ['http/1.1'] }).then(
          (socket) => done(null, socket),
          (error: unknown) => done(error as Error, null),
        )
      },
    })
  }

  post({ path, headers, body, deadlineMs }: Post): Promise<Outcome> {
    const { deadlines } = this.services
    return new Promise((resolve) => {
      const received = new Body()
      let started: undici.Dispatcher.DispatchController | undefined
      let status = 0
      let isLate = false
      const deadline = deadlines.add(deadlineMs, () => {
        isLate = true
        resolve({ failure: 'late' })
        started?.abort(GIVEN_UP)
      })
      const end = (outcome: Outcome): void => {
        deadlines.cancel(deadline)
        resolve(outcome)
      }

      this.#pool.dispatch(
        { method: 'POST', path, headers, body, blocking: false },
        {
          onRequestStart: (controller) => (isLate ? controller.abort(GIVEN_UP) : void (started = controller)),
          onResponseStart: (_, statusCode) => void (status = statusCode),
          onResponseData: (controller, chunk) => received.add(chunk) || controller.abort(TOO_LARGE),
          onResponseEnd: () => end({ status, body: received.bytes }),
          onResponseError: (_, cause) => end({ failure: started === undefined ? 'unsent' : 'broken', cause }),
        },
      )
    })
  }

  async close(): Promise<void> {
    this.#closing.abort()
    await this.#pool.destroy()
  }
}
