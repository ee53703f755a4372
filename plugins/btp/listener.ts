import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { describeError, type Logger, type StrangerLimits, Strangers } from '../../src/kit/index.js'
import type { Acceptor } from './acceptor.js'

export interface ListenerOptions extends StrangerLimits {
  readonly port: number
  readonly host: string | undefined
  readonly tls: { cert: string; key: string } | undefined
  /** A server of the caller's own, as ilp-plugin-btp takes one for TLS. */
  readonly server: Server | undefined
}

function refusePlainRequest(_: IncomingMessage, response: ServerResponse): void {
  response.writeHead(426, { Connection: 'close', Upgrade: 'websocket' }).end()
}

/** A port that serves BTP alone. */
export class Listener {
  readonly #server: Server
  readonly #strangers: Strangers

  constructor(
    private readonly options: ListenerOptions,
    acceptor: Acceptor,
    log: Logger,
  ) {
    const { server, tls } = options
    this.#server = server ?? (tls ? createTlsServer(tls, refusePlainRequest) : createServer(refusePlainRequest))
    this.#strangers = new Strangers(this.#server, options)
    this.#server.on('upgrade', (request, _, head) =>
      acceptor.upgrade(request, head, () => this.#strangers.welcome(request.socket)),
    )
    this.#server.on('error', (error) => log.warn('the listener failed. error=%s', describeError(error)))
  }

  async open(): Promise<void> {
    const { port, host } = this.options
    if (!this.#server.listening) await once(this.#server.listen({ port, host }), 'listening')
  }

  /** Frees the port at once. Authenticated connections are their owner's to close. */
  close(): void {
    this.#server.close()
    this.#strangers.dropAll()
  }
}
