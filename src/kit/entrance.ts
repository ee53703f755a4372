import type { Server, Socket } from 'node:net'
import { Server as TlsServer } from 'node:tls'
import { GuestPacer } from './guest-pacer.js'
import { HTTP_PACKET_COST } from './standing.js'

const CONNECTION_COST = 32
const HANDSHAKE_COST = 96

const ignore = (): void => undefined

/**
 * Paces a server's new connections. Node.js accepts each as it comes, so it waits here unread, and whoever listened for
 * the server's `connection` before hears of it only in its turn.
 */
export class Entrance {
  readonly #pacer: GuestPacer

  constructor(server: Server, maxWaiting: number) {
    this.#pacer = new GuestPacer({ maxWaiting, skipsEverySecondTurn: false })
    const cost = CONNECTION_COST + (server instanceof TlsServer ? HANDSHAKE_COST : 0)
    const listeners = server.listeners('connection')
    const admit = (socket: Socket): void => {
      for (const listener of listeners) listener.call(server, socket)
      socket.off('error', ignore).resume()
    }

    Object.assign(server, { pauseOnConnect: true })
    server.removeAllListeners('connection').on('connection', (socket) =>
      this.#pacer.pace(socket.on('error', ignore).remoteAddress, {
        cost,
        run: () => admit(socket),
        hasLeft: () => socket.destroyed,
        turnAway: () => socket.destroy(),
      }),
    )
  }

  /** A connection has come with a good request. A proxy may open one for each packet, which would wait for itself. */
  excuse(): void {
    this.#pacer.overlook(HTTP_PACKET_COST)
  }

  close(): void {
    this.#pacer.turnAllAway()
  }
}
