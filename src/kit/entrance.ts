import type { Server, Socket } from 'node:net'
import { Server as TlsServer } from 'node:tls'
import { GuestPacer } from './guest-pacer.js'
import { HTTP_PACKET_COST } from './standing.js'

const CONNECTION_COST = 32
const HANDSHAKE_COST = 96
/** Less than callers wait, or in a long line each would have given up unnoticed by the time that it is served. */
const MAX_WAIT_MS = 5000

/**
 * Paces a server's new connections. Node.js accepts each as it comes, so it waits here unread, and whoever listened for
 * the server's `connection` before hears of it only in its turn.
 */
export class Entrance {
  readonly #pacer: GuestPacer
  readonly #cost: number
  readonly #listeners: ((socket: Socket) => void)[]
  readonly #stale = new WeakSet<Socket>()

  constructor(
    private readonly server: Server,
    maxWaiting: number,
    mustNotWait: () => boolean,
  ) {
    this.#pacer = new GuestPacer({ maxWaiting, skipsEverySecondTurn: false })
    this.#cost = CONNECTION_COST + (server instanceof TlsServer ? HANDSHAKE_COST : 0)
    this.#listeners = server.listeners('connection').map((listener) => listener.bind(server) as () => void)
    this.#pauseNewSockets(true)
    server.removeAllListeners('connection')
    server.on('connection', (socket) => (mustNotWait() ? this.#admit(socket) : this.#lineUp(socket)))
  }

  /** True once for a connection that had to wait. Its caller may have hung up behind its first request. */
  takeStaleMark(socket: Socket): boolean {
    return this.#stale.delete(socket)
  }

  /** A connection has come with a good request. A proxy may open one for each packet, which would wait for itself. */
  excuse(): void {
    this.#pacer.overlook(HTTP_PACKET_COST)
  }

  close(): void {
    this.#pacer.turnAllAway()
  }

  #lineUp(socket: Socket): void {
    const timer = setTimeout(() => socket.destroy(), MAX_WAIT_MS)
    const hasStarted = this.#pacer.pace(socket.remoteAddress, {
      cost: this.#cost,
      hasLeft: () => socket.destroyed,
      run: () => {
        clearTimeout(timer)
        this.#admit(socket)
      },
      turnAway: () => {
        clearTimeout(timer)
        socket.destroy()
      },
    })
    if (!hasStarted) this.#stale.add(socket)
  }

  #admit(socket: Socket): void {
    // A TLS socket takes the setting over from its server, and would then read without back-pressure.
    this.#pauseNewSockets(false)
    for (const listener of this.#listeners) listener(socket)
    this.#pauseNewSockets(true)
    socket.resume()
  }

  /** An HTTP server's constructor does not pass this option on. */
  #pauseNewSockets(pauseOnConnect: boolean): void {
    Object.assign(this.server, { pauseOnConnect })
  }
}
