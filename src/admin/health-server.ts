import { GuestQueue } from '../kit/guest-queue.js'
import { toJson } from '../kit/json-stream.js'
import type { Logger } from '../kit/logger.js'
import { Port } from '../kit/port.js'
import { type Health, statusOf } from './health.js'

/** A port with `/health` alone, for probes that must not reach the admin API. */
export class HealthServer {
  readonly name = 'health check'
  readonly portOption = 'healthPort'
  readonly #port: Port

  constructor(
    readonly port: number,
    health: () => Health,
    log: Logger,
    host?: string,
  ) {
    const guests = new GuestQueue()
    this.#port = new Port(
      { port, host, authTimeout: 5000, maxUnauthenticated: 256 },
      {
        request: (request, response) => {
          if (request.url?.split('?')[0] !== '/health') return guests.refuse(request, response, 404, 'Not Found')
          const report = health()
          response.writeHead(statusOf(report), {
            'content-type': 'application/json',
            connection: 'close',
          })
          response.end(toJson(report))
        },
      },
      log,
    )
  }

  listen(): Promise<string> {
    return this.#port.open()
  }

  close(): Promise<void> {
    return this.#port.close()
  }
}
