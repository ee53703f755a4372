import { EventEmitter, once } from 'node:events'
import type { AddressInfo, Socket } from 'node:net'
import { connect, createServer, type Server } from 'node:tls'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { Wire } from './wire.js'

const HANDSHAKE_TIMEOUT_MS = 3000
const REDIAL_MS = 200
const MAX_CONNECTIONS = 1024
/** The store's secret proves both sides, so there is no certificate to manage. */
const TLS = { ciphers: 'ECDHE-PSK-CHACHA20-POLY1305', minVersion: 'TLSv1.2', maxVersion: 'TLSv1.2' } as const

/** `from` is the instance that asks. */
export type Handler = (payload: never, from: string) => unknown

interface Peer {
  readonly note: string
  socket: Socket | undefined
  wire: Wire | undefined
  redialAtMs: number
  problem: string | undefined
}

interface Events {
  /** We can now ask and tell that instance, or no longer. */
  reach: [instanceId: string, isReached: boolean]
  /** Whatever that instance has told us may be out of date. */
  silence: [instanceId: string]
}

/** Every instance dials every other, and asks and tells over the connection that it has dialled. */
export class Mesh extends EventEmitter<Events> {
  readonly handlers = new Map<string, Handler>()
  readonly #peers = new Map<string, Peer>()
  readonly #callers = new Map<string, Wire>()
  readonly #sockets = new Set<Socket>()
  #server: Server | undefined
  #secret: Buffer | undefined

  constructor(
    private readonly instanceId: string,
    private readonly log: Logger,
  ) {
    super()
  }

  /** Gives the port. */
  async listen(secret: Buffer, host: string | undefined, port: number): Promise<number> {
    this.#secret = secret
    const server = (this.#server = createServer({
      ...TLS,
      handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
      pskCallback: () => secret,
    }))
    server.maxConnections = MAX_CONNECTIONS
    server.on('connection', (socket: Socket) =>
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket))),
    )
    server
      .on('tlsClientError', (_, socket) => socket.destroy())
      .on('secureConnection', (socket) => this.#accept(socket))
    await once(server.listen(port, host), 'listening')
    return (server.address() as AddressInfo).port
  }

  /** Takes the instances that are alive, each with the URL that it listens at. */
  update(instances: Iterable<readonly [string, string]>): void {
    const others = new Map([...instances].filter(([id, note]) => id !== this.instanceId && note !== ''))
    for (const [id, peer] of this.#peers) {
      if (others.has(id)) continue
      this.#peers.delete(id)
      peer.socket?.destroy()
    }
    for (const [id, note] of others) {
      const peer = this.#peers.get(id) ?? {
        note,
        socket: undefined,
        wire: undefined,
        redialAtMs: 0,
        problem: undefined,
      }
      this.#peers.set(id, peer)
      if (peer.socket === undefined && performance.now() >= peer.redialAtMs) this.#dial(id, peer)
    }
  }

  wireTo(instanceId: string): Wire | undefined {
    return this.#peers.get(instanceId)?.wire
  }

  tellAll(topic: string, message: unknown): void {
    for (const { wire } of this.#peers.values()) wire?.tell(topic, message)
  }

  /** Why some instance that is alive cannot be reached. */
  get problem(): string | undefined {
    return [...this.#peers.values()].find(({ problem }) => problem !== undefined)?.problem
  }

  async close(): Promise<void> {
    this.#secret = undefined
    this.update([])
    if (!this.#server?.listening) return
    this.#server.close()
    for (const socket of this.#sockets) socket.destroy()
    await once(this.#server, 'close')
  }

  #dial(id: string, peer: Peer): void {
    const psk = this.#secret
    if (psk === undefined) return
    const { hostname, port } = new URL(peer.note)
    const socket = connect({
      ...TLS,
      host: hostname.replace(/^\[(.*)\]$/, '$1'),
      port: Number(port),
      pskCallback: () => ({ psk, identity: 'switchyard' }),
      checkServerIdentity: () => undefined,
    })
    peer.socket = socket
    socket.setTimeout(HANDSHAKE_TIMEOUT_MS, () => socket.destroy(new Error('it does not answer')))
    socket.on('error', (error) => {
      if (peer.wire !== undefined) return
      if (peer.problem === undefined)
        this.log.warn('cannot reach another instance. address=%s error=%s', peer.note, describeError(error))
      peer.problem = `cannot reach the instance at ${peer.note}.`
    })
    socket.on('close', () => {
      const wasReached = peer.wire !== undefined
      Object.assign(peer, { socket: undefined, wire: undefined, redialAtMs: performance.now() + REDIAL_MS })
      if (wasReached) this.emit('reach', id, false)
    })
    socket.on('secureConnect', () => {
      const wire = new Wire(
        socket.setTimeout(0),
        () => undefined,
        () => undefined,
      )
      Object.assign(peer, { wire, problem: undefined })
      wire.tell('hello', [this.instanceId, id])
      this.emit('reach', id, true)
    })
  }

  #accept(socket: Socket): void {
    let from: string | undefined
    const dispatch = (topic: string, payload: unknown): unknown => {
      if (from !== undefined) return this.#handlerFor(topic)(payload as never, from)
      const [caller, wanted] = payload as [string, string]
      // The instance that had this port before us may still count as alive.
      if (wanted !== this.instanceId) throw new Error('this is another instance.')
      this.#callers.get(caller)?.close()
      this.#callers.set((from = caller), wire)
      return this.emit('silence', caller)
    }
    const wire: Wire = new Wire(socket, dispatch, () => {
      if (from === undefined || this.#callers.get(from) !== wire) return
      this.#callers.delete(from)
      this.emit('silence', from)
    })
  }

  /** An instance of a later release may know more topics. */
  #handlerFor(topic: string): Handler {
    return this.handlers.get(topic) ?? ((): undefined => undefined)
  }
}
