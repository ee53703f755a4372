import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import { createSecureServer, type Http2Session } from 'node:http2'
import type { AddressInfo, Socket } from 'node:net'
import { describeError } from './errors.js'
import type { Logger } from './logger.js'
import { type StrangerLimits, Strangers } from './strangers.js'

const MAX_CONNECTIONS = 65_536
const MAX_STREAMS_PER_CONNECTION = 1024
/** Longer than load balancers keep theirs, so that it is never we who close a socket as a request is on its way. */
const IDLE_TIMEOUT_MS = 75_000

export interface PortOptions extends StrangerLimits {
  readonly port: number
  readonly host?: string | undefined
  /** With this, the port speaks TLS, and HTTP/2 to whoever offers it. */
  readonly tls?: { cert: string; key: string } | undefined
  /** A server of the caller's own, to use in place of a new one. */
  readonly server?: Server | undefined
}

/** Each calls `welcome` once the caller has shown who it is. */
export interface PortHandlers {
  readonly request?: (request: IncomingMessage, response: ServerResponse, welcome: () => void) => void
  readonly upgrade?: (request: IncomingMessage, head: Buffer, welcome: () => void) => void
}

/** Answers in plain text. A body that may be large is not read: the connection is closed on it instead. */
export function refuse(request: IncomingMessage, response: ServerResponse, status: number, reason: string): void {
  const isSmall = Number(request.headers['content-length'] ?? 0) <= 64 * 1024 && !request.headers['transfer-encoding']
  if (response.headersSent) return
  response.writeHead(status, {
    'content-type': 'text/plain',
    'content-length': Buffer.byteLength(reason),
    ...(status === 401 && { 'www-authenticate': 'Bearer' }),
    ...(request.httpVersionMajor < 2 && (!isSmall || status === 408) && { connection: 'close' }),
  })
  response.end(reason)
}

/** A port that faces outsiders. It bounds those who have not authenticated, in number and in time. */
export class Port {
  readonly #server: Server
  readonly #strangers: Strangers
  readonly #sockets = new Set<Socket>()

  constructor(
    private readonly options: PortOptions,
    { request: onRequest, upgrade: onUpgrade }: PortHandlers,
    log: Logger,
  ) {
    const server = (this.#server = options.server ?? createOwnServer(options))
    const strangers = (this.#strangers = new Strangers(server, options))
    const welcomeFor =
      ({ socket }: IncomingMessage) =>
      () =>
        strangers.welcome(socket)

    server.on('error', (error) => server.listening && log.warn('the listener failed. error=%s', describeError(error)))
    server.on('connection', (socket) => this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket))))
    if (onUpgrade !== undefined)
      server.on('upgrade', (request, _, head) => onUpgrade(request, head, welcomeFor(request)))
    if (options.server !== undefined) return
    server.on('request', (request, response) => {
      if (onRequest === undefined) refuse(request, response, 426, 'this port speaks WebSocket.')
      else onRequest(request, response, welcomeFor(request))
    })
  }

  /** Gives the URL that it listens on. */
  async open(): Promise<string> {
    const { port, host, tls } = this.options
    if (!this.#server.listening) await once(this.#server.listen({ port, host, backlog: 4096 }), 'listening')
    const bound = this.#server.address() as AddressInfo
    return `${tls ? 'https' : 'http'}://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`
  }

  /** Frees the port at once, and cuts the remaining connections when the owner has ended those that it cares for. */
  async close(ownersFarewell?: Promise<unknown>): Promise<void> {
    this.#server.close()
    this.#strangers.dropAll()
    await ownersFarewell
    for (const socket of this.#sockets) socket.destroy()
  }
}

function createOwnServer({ tls, authTimeout }: PortOptions): Server {
  const timeouts = { headersTimeout: authTimeout, requestTimeout: 0, keepAliveTimeout: IDLE_TIMEOUT_MS }
  if (tls === undefined) {
    return Object.assign(createServer({ ...timeouts, connectionsCheckingInterval: 1000 }), {
      maxConnections: MAX_CONNECTIONS,
    })
  }

  const server = createSecureServer({
    ...tls,
    allowHTTP1: true,
    settings: { maxConcurrentStreams: MAX_STREAMS_PER_CONNECTION },
  })
  server.on('session', (session: Http2Session) => session.setTimeout(IDLE_TIMEOUT_MS, () => session.close()))
  // Its requests and responses have the HTTP/1 interface, and it reads HTTP/1's time-outs from itself.
  return Object.assign(server, timeouts, {
    connectionsCheckingInterval: 1000,
    maxConnections: MAX_CONNECTIONS,
  }) as unknown as Server
}
