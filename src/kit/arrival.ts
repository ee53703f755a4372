// The one place that uses Node.js's private `net` handles. Making and closing a Socket takes several times as long as
// accepting does, and no public hook comes between the two.
import { type Server, Socket, type SocketConstructorOpts } from 'node:net'

interface ConnectionHandle {
  readonly fd: number
  getpeername(into: { address?: string }): number
  close(): void
}

interface ListenerHandle {
  onconnection?: (status: number, connection?: Partial<ConnectionHandle>) => void
}

/** A connection that has been accepted, and of which its server knows nothing. Only the first decision on it counts. */
export class Arrival {
  #handle: ConnectionHandle | undefined
  #deadline: NodeJS.Timeout | undefined

  constructor(
    handle: ConnectionHandle,
    private readonly handOver: () => Socket | undefined,
  ) {
    this.#handle = handle
  }

  /** The system gives out its lowest free one. Negative on Windows. */
  get descriptor(): number {
    return this.#handle?.fd ?? -1
  }

  get hasWaited(): boolean {
    return this.#deadline !== undefined
  }

  /** It is closed unless a decision comes first. */
  waitAtMost(ms: number): void {
    if (this.#handle !== undefined) this.#deadline = setTimeout(() => this.close(), ms)
  }

  /** Undefined once it has been decided on, or its caller has reset it. */
  askForAddress(): string | undefined {
    const peer: { address?: string } = {}
    return this.#handle?.getpeername(peer) === 0 ? peer.address : undefined
  }

  /** Gives no socket if the server is at its `maxConnections`. */
  admit(): Socket | undefined {
    return this.#take() && this.handOver()
  }

  /** A socket of which the server never hears. */
  divert(): Socket | undefined {
    const handle = this.#take()
    return handle && new Socket({ handle } as SocketConstructorOpts)
  }

  close(): void {
    this.#take()?.close()
  }

  /** Says whether it is gone, for this or another reason. */
  closeIfReset(): boolean {
    if (this.askForAddress() === undefined) this.close()
    return this.#handle === undefined
  }

  #take(): ConnectionHandle | undefined {
    const handle = this.#handle
    this.#handle = undefined
    clearTimeout(this.#deadline)
    return handle
  }
}

const isUsable = (handle: Partial<ConnectionHandle> | undefined): handle is ConnectionHandle =>
  typeof handle?.getpeername === 'function' && typeof handle.close === 'function'

/** Where Node.js's handles are not as we know them, the server gets its connections as ever. */
export function interceptArrivals(server: Server, onArrival: (arrival: Arrival) => void): void {
  let newest: Socket | undefined
  server.on('connection', (socket) => (newest = socket))
  server.on('listening', () => {
    const listener = (server as { _handle?: ListenerHandle | null })._handle
    const accept = listener?.onconnection?.bind(listener)
    if (!listener || accept === undefined) return

    function handOver(handle: ConnectionHandle): Socket | undefined {
      accept?.(0, handle)
      const socket = newest
      newest = undefined
      return socket
    }
    listener.onconnection = (status, handle) =>
      status === 0 && isUsable(handle) ? onArrival(new Arrival(handle, () => handOver(handle))) : accept(status, handle)
  })
}
