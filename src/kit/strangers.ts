import type { Server, Socket } from 'node:net'

export interface StrangerLimits {
  /** How long a new socket has to prove who it is, TLS and HTTP included. */
  readonly authTimeout: number
  readonly maxUnauthenticated: number
}

// A TLS socket is another object than the TCP socket under it, but has the same two ends.
const keyOf = ({ remoteAddress, remotePort, localAddress }: Socket): string =>
  [remoteAddress, remotePort, localAddress].join(' ')

/** Limits a port's unauthenticated sockets in number and in time. The oldest makes way, so idlers lock nobody out. */
export class Strangers {
  readonly #waiting = new Map<string, { socket: Socket; timer: NodeJS.Timeout }>()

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

  dropAll(): void {
    for (const key of this.#waiting.keys()) this.#release(key)?.destroy()
  }

  #watch(socket: Socket): void {
    const { authTimeout, maxUnauthenticated } = this.limits
    const [oldest] = this.#waiting.keys()
    if (oldest !== undefined && this.#waiting.size >= maxUnauthenticated) this.#release(oldest)?.destroy()

    const key = keyOf(socket)
    this.#release(key)?.destroy()
    this.#waiting.set(key, { socket, timer: setTimeout(() => this.#release(key)?.destroy(), authTimeout) })
    socket.once('close', () => this.#waiting.get(key)?.socket === socket && this.#release(key))
  }

  #release(key: string): Socket | undefined {
    const stranger = this.#waiting.get(key)
    this.#waiting.delete(key)
    clearTimeout(stranger?.timer)
    return stranger?.socket
  }
}
