import { createRequire } from 'node:module'
import type * as undici from 'undici'
import type { PluginServices } from '../../src/kit/index.js'
import { Body, type Client, type Outcome, type Post } from './client.js'
import { Dialler } from './dialler.js'
import type { OutgoingOptions } from './options.js'

const GIVEN_UP = new Error('the request was given up')
const TOO_LARGE = new Error('the reply is too large')

/** A pool of keep-alive connections, each with one request at a time. */
export class Http1Client implements Client {
  readonly #pool: undici.Pool
  readonly #dialler: Dialler
  /** The pool's own queue would keep a request past its deadline, for as long as the peer is unreachable. */
  readonly #waiting = new Set<() => void>()
  #vacancies: number

  constructor(
    options: OutgoingOptions,
    private readonly services: PluginServices,
  ) {
    // Loaded on use, since it takes longer than the rest of the connector's start.
    const { Pool } = createRequire(import.meta.url)('undici') as typeof undici
    this.#dialler = new Dialler(options, services.transport, 'http/1.1')
    this.#vacancies = options.maxConnections
    this.#pool = new Pool(options.url.origin, {
      connections: options.maxConnections,
      headersTimeout: 0,
      bodyTimeout: 0,
      connect: (_, done) => {
        this.#dialler.dial().then(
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
        this.#waiting.delete(begin)
        resolve({ failure: 'late' })
        started?.abort(GIVEN_UP)
      })
      const end = (outcome: Outcome): void => {
        deadlines.cancel(deadline)
        resolve(isLate ? { failure: 'late' } : outcome)
        this.#vacancies++
        if (this.#waiting.size > 0) queueMicrotask(this.#beginWaiting)
      }
      const begin = (): void => {
        this.#vacancies--
        this.#pool.dispatch(
          { method: 'POST', path, headers, body, blocking: false },
          {
            onRequestStart: (controller) => {
              isLate ||= Date.now() >= deadlineMs
              if (isLate) controller.abort(GIVEN_UP)
              else started = controller
            },
            onResponseStart: (_, statusCode) => void (status = statusCode),
            onResponseData: (controller, chunk) => received.add(chunk) || controller.abort(TOO_LARGE),
            onResponseEnd: () => end({ status, body: received.bytes }),
            onResponseError: (_, cause) => end({ failure: started === undefined ? 'unsent' : 'broken', cause }),
          },
        )
      }

      if (this.#vacancies > 0) begin()
      else this.#waiting.add(begin)
    })
  }

  readonly #beginWaiting = (): void => {
    for (const begin of this.#waiting) {
      if (this.#vacancies <= 0) return
      this.#waiting.delete(begin)
      begin()
    }
  }

  async close(): Promise<void> {
    this.#dialler.abortAll()
    await this.#pool.destroy()
  }
}
