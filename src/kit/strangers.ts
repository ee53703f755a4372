import type { IncomingMessage } from 'node:http'
import type { Server, Socket } from 'node:net'
import { HostLines, hostOf } from './host-lines.js'
import type { Charge } from './waste.js'

/** At worst, so many bytes of tiny frames, chunks or requests take a unit's time to parse. */
const BYTES_PER_UNIT = 32
const FREE_BYTES = 4096
/** Over HTTP/2, other frames can come in place of a body. */
const MAX_FREE_BODY_BYTES = 64 * 1024

export interface StrangerLimits {
  /** How long a new socket has to prove who it is, TLS and HTTP included. */
  readonly authTimeout: number
  readonly maxUnauthenticated: number
}

interface Stranger {
  readonly socket: Socket
  readonly host: string
  readonly timer: NodeJS.Timeout
  /** What its socket may have read without charge. */
  freeBytes: number
}

// A TLS socket is another object than the TCP socket under it, but has the same two ends.
const keyOf = ({ remoteAddress, remotePort, localAddress }: Socket): string =>
  [remoteAddress, remotePort, localAddress].join(' ')

/**
 * Limits a port's unauthenticated sockets in number and in time. The oldest of the host with the most makes way, so
 * idlers lock nobody out.
 */
export class Strangers {
  readonly #waiting = new Map<string, Stranger>()
  readonly #keys = new HostLines<string>()
  readonly #welcomed = new WeakSet<Socket>()

  constructor(
    server: Server,
    private readonly limits: StrangerLimits,
    private readonly charge: Charge,
  ) {
    server.on('connection', (socket) => this.#watch(socket))
  }

  /** The socket has authenticated, and is no longer our concern. */
  welcome(socket: Socket): void {
    if (this.#welcomed.has(socket)) return
    this.#welcomed.add(socket)
    this.#release(keyOf(socket))
  }

  knows(socket: Socket): boolean {
    return this.#welcomed.has(socket)
  }

  /** The socket has to authenticate anew. If it never has, its time runs on. */
  challenge(socket: Socket): void {
    if (this.#welcomed.delete(socket)) this.#watch(socket)
  }

  /** A request has its turn, and so is paced. A body of a stated length takes no parsing. */
  allowFor({ socket, headers }: IncomingMessage): void {
    const stranger = this.knows(socket) ? undefined : this.#waiting.get(keyOf(socket))
    if (stranger === undefined) return
    stranger.freeBytes += FREE_BYTES + Math.min(Number(headers['content-length'] ?? 0), MAX_FREE_BODY_BYTES)
  }

  /** Whether the next socket would take the place of one of this host's. */
  isFilledBy(host: string): boolean {
    return this.#isFull() && this.#keys.hostWithMost === host
  }

  dropAll(): void {
    for (const key of this.#waiting.keys()) this.#drop(key)
  }

  #isFull(): boolean {
    return this.#waiting.size >= this.limits.maxUnauthenticated
  }

  #watch(socket: Socket): void {
    const evicted = this.#isFull() ? this.#keys.takeOldest(this.#keys.hostWithMost) : undefined
    if (evicted !== undefined) this.#drop(evicted)

    const [key, host] = [keyOf(socket), hostOf(socket.remoteAddress)]
    this.#drop(key)
    const timer = setTimeout(() => this.#drop(key), this.limits.authTimeout)
    this.#waiting.set(key, { socket, host, timer, freeBytes: socket.bytesRead + FREE_BYTES })
    this.#keys.add(host, key)
    socket.once('close', () => this.#waiting.get(key)?.socket === socket && this.#drop(key))
  }

  #drop(key: string): void {
    const stranger = this.#release(key)
    if (stranger === undefined) return
    const { socket, host, freeBytes } = stranger
    socket.destroy()
    const excess = socket.bytesRead - freeBytes
    if (excess > 0) this.charge(host, excess / BYTES_PER_UNIT)
  }

  #release(key: string): Stranger | undefined {
    const stranger = this.#waiting.get(key)
    if (stranger === undefined) return undefined
    this.#waiting.delete(key)
    this.#keys.delete(stranger.host, key)
    clearTimeout(stranger.timer)
    return stranger
  }
}
