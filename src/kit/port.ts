import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import { createSecureServer, type Http2Session } from 'node:http2'
import type { AddressInfo, Socket } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Entrance } from './entrance.js'
import { describeError } from './errors.js'
import { GuestQueue } from './guest-queue.js'
import type { Logger } from './logger.js'
import { Pipelining } from './pipelining.js'
import type { Upgrade } from './plugin.js'
import { refuseConnection, streamOf } from './refuse.js'
import { type StrangerLimits, Strangers } from './strangers.js'
import { type Charge, chargeWasteOf } from './waste.js'

const MAX_CONNECTIONS = 65_536
const MAX_STREAMS_PER_CONNECTION = 1024
/** Each stream holds memory until its answer is read, which a stranger need never do. */
const MAX_STREAMS_OF_STRANGER = 16
/** Beyond the time for its headers. It catches a body that nobody is waiting for. */
const REQUEST_TIMEOUT_MS = 15_000
const FLUSH_TIMEOUT_MS = 400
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

type RequestHandler = (request: IncomingMessage, response: ServerResponse, welcome: () => void) => void

/** Each calls `welcome` once the caller has shown who it is. */
export interface PortHandlers {
  readonly request?: RequestHandler
  readonly upgrade?: Upgrade
  /** Whether a new connection may bring a Fulfill, which must not wait. */
  readonly takesCallbacks?: () => boolean
}

export function urlOf(listening: Server, scheme = 'http'): string {
  const { address, family, port } = listening.address() as AddressInfo
  return `${scheme}://${family === 'IPv6' ? `[${address}]` : address}:${port}`
}

function askForUpgrade(): RequestHandler {
  const guests = new GuestQueue()
  return (request, response) => guests.refuse(request, response, 426, 'this port speaks WebSocket.')
}

/** A port that faces outsiders. It bounds those who have not authenticated, in number and time. */
export class Port {
  readonly #server: Server
  readonly #strangers: Strangers
  readonly #entrance: Entrance | undefined
  readonly #sockets = new Set<Socket>()
  readonly #upgraded = new WeakSet<Socket>()
  readonly #charge: Charge = (host, units) => this.#entrance?.charge(host, units)
  readonly #pipelining = new Pipelining(this.#charge)
  readonly #sessions = new Set<Http2Session>()
  /** How many streams each HTTP/2 session has opened, until it authenticates. */
  readonly #strangersStreams = new WeakMap<Http2Session, number>()

  constructor(
    private readonly options: PortOptions,
    { request: onRequest = askForUpgrade(), upgrade: onUpgrade, takesCallbacks = () => false }: PortHandlers,
    log: Logger,
  ) {
    const server = (this.#server = options.server ?? createOwnServer(options))
    this.#strangers = new Strangers(server, options, this.#charge)

    server.on('error', (error) => server.listening && log.warn('the listener failed. error=%s', describeError(error)))
    server.on('connection', (socket) => this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket))))
    if (onUpgrade !== undefined) server.on('upgrade', (request, _, head) => this.#upgrade(request, head, onUpgrade))
    if (options.server !== undefined) return
    this.#entrance = new Entrance(server, {
      maxWaiting: options.maxUnauthenticated,
      mustNotWait: takesCallbacks,
      isFilledBy: (host) => this.#strangers.isFilledBy(host),
      onWaited: (socket) => this.#pipelining.markStale(socket),
    })
    server.on('session', (session: Http2Session) => this.#watch(session))
    server.on('clientError', (error, socket: Socket) => this.#giveUp(socket, error))
    const serve = (request: IncomingMessage, response: ServerResponse): void =>
      this.#serve(request, response, onRequest)
    // Node.js would answer an unknown `Expect` by itself, outside any pace. RFC 9110 lets us ignore it.
    server.on('request', serve).on('checkExpectation', serve)
  }

  /** Gives the URL that it listens on. */
  async open(): Promise<string> {
    const { port, host, tls } = this.options
    if (!this.#server.listening) await once(this.#server.listen({ port, host, backlog: 4096 }), 'listening')
    return urlOf(this.#server, tls ? 'https' : 'http')
  }

  /** Frees the port at once. After the owner's farewell, answers get a moment to leave, and the rest is cut. */
  async close(ownersFarewell?: Promise<unknown>): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve))
    this.#entrance?.close()
    this.#strangers.dropAll()
    await ownersFarewell

    await nextTurn()
    for (const session of this.#sessions) session.close()
    let timer
    await Promise.race([closed, new Promise((resolve) => (timer = setTimeout(resolve, FLUSH_TIMEOUT_MS)))])
    clearTimeout(timer)
    for (const socket of this.#sockets) socket.destroy()
  }

  #serve(request: IncomingMessage, response: ServerResponse, onRequest: RequestHandler): void {
    const { socket } = request
    // The first in line may never be served, and a caller that has given up waiting must not make others wait.
    const isFirstInLine = response.socket !== null
    if (isFirstInLine) this.#strangers.allowFor(request)
    this.#pipelining.serveInTurn(socket, response, () => {
      if (!isFirstInLine) this.#strangers.allowFor(request)
      onRequest(request, response, () => this.#welcome(request))
      // The check of its token may be a promise.
      if (this.#isDeepStranger(socket)) setImmediate(() => this.#isDeepStranger(socket) && socket.destroy())
    })
    if (this.#isDeepStranger(socket)) socket.destroy()
  }

  #isDeepStranger(socket: Socket): boolean {
    return this.#pipelining.isTooDeep(socket) && !this.#strangers.knows(socket)
  }

  #giveUp(socket: Socket, { code }: NodeJS.ErrnoException): void {
    // A request behind others is late because we have not read it, and the answer under way may be a Fulfill.
    if (code !== 'ERR_HTTP_REQUEST_TIMEOUT' || !this.#pipelining.hasWaiting(socket)) refuseConnection(socket, code)
  }

  /** What a socket has shown over HTTP, or is still showing, counts for nothing in its next protocol. */
  #upgrade(request: IncomingMessage, head: Buffer, onUpgrade: Upgrade): void {
    const { socket } = request
    this.#upgraded.add(socket)
    this.#strangers.challenge(socket)
    chargeWasteOf(socket, this.#charge)
    onUpgrade(request, head, () => this.#strangers.welcome(socket))
  }

  #welcome(request: IncomingMessage): void {
    const { socket } = request
    if (this.#upgraded.has(socket) || this.#strangers.knows(socket)) return
    const stream = streamOf(request)
    if (stream !== undefined && !(stream.session && this.#strangersStreams.delete(stream.session))) return
    this.#strangers.welcome(socket)
    this.#entrance?.excuse()
  }

  #watch(session: Http2Session): void {
    this.#sessions.add(session.once('close', () => this.#sessions.delete(session)))
    this.#strangersStreams.set(session, 0)
    session.setTimeout(IDLE_TIMEOUT_MS, () => session.close())
    session.on('stream', () => {
      const opened = this.#strangersStreams.get(session)
      if (opened === undefined) return
      this.#strangersStreams.set(session, opened + 1)
      if (opened + 1 >= MAX_STREAMS_OF_STRANGER) session.close()
    })
  }
}

function createOwnServer({ tls, authTimeout }: PortOptions): Server {
  const timeouts = {
    headersTimeout: authTimeout,
    requestTimeout: authTimeout + REQUEST_TIMEOUT_MS,
    keepAliveTimeout: IDLE_TIMEOUT_MS,
  }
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
  // Its requests and responses have the HTTP/1 interface, and it reads HTTP/1's time-outs from itself.
  return Object.assign(server, timeouts, {
    connectionsCheckingInterval: 1000,
    maxConnections: MAX_CONNECTIONS,
  }) as unknown as Server
}
