import type { Server, Socket } from 'node:net'
import { Server as TlsServer } from 'node:tls'
import { type Arrival, interceptArrivals } from './arrival.js'
import { countAccept, GuestPacer } from './guest-pacer.js'
import { hostOf } from './host-lines.js'
import { HTTP_PACKET_COST } from './standing.js'
import { Tarpit } from './tarpit.js'

const CONNECTION_COST = 32
const HANDSHAKE_COST = 96
/** Less than callers wait, or in a long line each would have given up unnoticed by the time that it is served. */
const MAX_WAIT_MS = 5000
/** After a host has wasted a connection: by resetting it unanswered, or by pushing it out with another. */
const PAUSE_MS = 5
const PAUSE_MICROSECONDS_PER_UNIT = 100

interface EntranceOptions {
  readonly maxWaiting: number
  readonly mustNotWait: () => boolean
  readonly isFilledBy: (host: string) => boolean
  readonly onWaited: (socket: Socket) => void
}

/** Paces a server's new connections. Node.js accepts each as it comes, so it waits here, unread, for its turn. */
export class Entrance {
  readonly #pacer: GuestPacer
  readonly #tarpit: Tarpit
  readonly #isSecure: boolean

  constructor(
    server: Server,
    private readonly options: EntranceOptions,
  ) {
    this.#pacer = new GuestPacer(options.maxWaiting)
    this.#tarpit = new Tarpit(() => options.maxWaiting / 2 - this.#pacer.waiting)
    this.#isSecure = server instanceof TlsServer
    interceptArrivals(server, (arrival) => this.#receive(arrival))
  }

  /** A connection has come with a good request. A proxy may open one for each packet, which would wait for itself. */
  excuse(): void {
    this.#pacer.overlook(HTTP_PACKET_COST)
  }

  /** For work that a host has caused outside any pace. */
  charge(host: string, units: number): void {
    this.#pacer.pause(host, (units * PAUSE_MICROSECONDS_PER_UNIT) / 1000)
  }

  close(): void {
    this.#pacer.turnAllAway()
    this.#tarpit.closeAll()
  }

  #receive(arrival: Arrival): void {
    countAccept()
    if (this.options.mustNotWait()) return void arrival.admit()
    const address = arrival.askForAddress()
    if (address === undefined) arrival.close()
    else this.#lineUp(arrival, hostOf(address))
  }

  #lineUp(arrival: Arrival, host: string): void {
    const hasStarted = this.#pacer.pace(host, {
      cost: CONNECTION_COST + (this.#isSecure ? HANDSHAKE_COST : 0),
      hasLeft: () => arrival.closeIfReset(),
      run: () => this.#admit(arrival, host),
      turnAway: () => arrival.closeIfReset() || this.#tarpit.keepOrClose(arrival),
    })
    if (!hasStarted) arrival.waitAtMost(MAX_WAIT_MS)
  }

  #admit(arrival: Arrival, host: string): void {
    if (this.options.isFilledBy(host)) this.#pacer.pause(host, PAUSE_MS)
    const socket = arrival.admit()
    if (socket === undefined) return
    if (arrival.hasWaited) this.options.onWaited(socket)
    // The socket under a TLS socket does not learn how it has ended.
    socket.on('close', (wasReset) => {
      if ((wasReset || this.#isSecure) && socket.bytesWritten === 0) this.#pacer.pause(host, PAUSE_MS)
    })
  }
}
