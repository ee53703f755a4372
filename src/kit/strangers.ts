import type { Server, Socket } from 'node:net'
import { HostLines, hostOf } from './host-lines.js'

export interface StrangerLimits {
  /** How long a new socket has to prove who it is, TLS and HTTP included. */
  readonly authTimeout: number
  readonly maxUnauthenticated: number
}

// A TLS socket is another object than the TCP socket under it, but has the same two ends.
const keyOf = ({ remoteAddress, remotePort, localAddress }: Socket): string =>
  [remoteAddress, remotePort, localAddress].join(' ')

/**
 * Limits a port's unauthenticated sockets in number and in time. The oldest of the host with the most makes way, so
 * idlers lock nobody out.
 */
export class Strangers {
  readonly #waiting = new Map<string, { socket: Socket; host: string; timer: NodeJS.Timeout }>()
  readonly #keys = new HostLines<string>()
  readonly #welcomed = new WeakSet<Socket>()

  constructor(
    server: Server,
    private readonly limits: StrangerLimits,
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

  /** Whether the next socket would take the place of one of this host's. */
  isFilledBy(host: string): boolean {
    return this.#isFull() && this.#keys.hostWithMost === host
  }

  dropAll(): void {
    for (const key of this.#waiting.keys()) this.#release(key)?.destroy()
  }

  #isFull(): boolean {
    return this.#waiting.size >= this.limits.maxUnauthenticated
  }

  #watch(socket: Socket): void {
    const evicted = this.#isFull() ? this.#keys.takeOldest(this.#keys.hostWithMost) : undefined
    if (evicted !== undefined) this.#release(evicted)?.destroy()

    const [key, host] = [keyOf(socket), hostOf(socket.remoteAddress)]
    this.#release(key)?.destroy()
    const timer = setTimeout(() => this.#release(key)?.destroy(), this.limits.authTimeout)
    this.#waiting.set(key, { socket, host, timer })
    this.#keys.add(host, key)
    socket.once('close', () => this.#waiting.get(key)?.socket === socket && this.#release(key))
  }

  #release(key: string): Socket | undefined {
    const stranger = this.#waiting.get(key)
    if (stranger === undefined) return undefined
    this.#waiting.delete(key)
    this.#keys.delete(stranger.host, key)
    clearTimeout(stranger.timer)
    return stranger.socket
  }
}
