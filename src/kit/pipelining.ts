import type { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { hostOf } from './host-lines.js'
import { HTTP_PACKET_COST } from './standing.js'
import type { Charge } from './waste.js'

const MAX_PIPELINED = 16
/** A socket that is paused does not show its end, so a stale one is left to run for one read's worth. */
const MAX_STALE_BYTES = 64 * 1024

/**
 * Serves the HTTP/1 requests of one connection one after another. An earlier answer may close the connection, and a
 * packet that had been forwarded behind it would lose its Fulfill.
 */
export class Pipelining {
  readonly #waiting = new WeakMap<Socket, { count: number }>()
  readonly #stale = new WeakSet<Socket>()

  constructor(private readonly charge: Charge) {}

  /** The connection has waited unread, and its caller may have hung up behind its first request. */
  markStale(socket: Socket): void {
    this.#stale.add(socket)
  }

  /** Node.js stops reading only once answers pile up, and so would take in any number of requests that wait. */
  serveInTurn(socket: Socket, response: ServerResponse, serve: () => void): void {
    if (response.socket !== null) return this.#stale.has(socket) ? this.#serveUnlessHungUp(socket, serve) : serve()
    const waiting = this.#waiting.get(socket) ?? this.#watch(socket)
    waiting.count++
    this.#pauseIfFull(socket)
    // The server has not finished handing the socket over when it says so.
    response.once('socket', () =>
      process.nextTick(() => {
        if (--waiting.count === MAX_PIPELINED) socket.resume()
        if (!socket.destroyed) serve()
      }),
    )
  }

  hasWaiting(socket: Socket): boolean {
    return this.#countOn(socket) > 0
  }

  /** Not before its first request has had the chance to show whose it is. */
  isTooDeep(socket: Socket): boolean {
    return this.#isFull(socket) && !this.#stale.has(socket)
  }

  /** The end of a connection is read in the turn after its last bytes. */
  #serveUnlessHungUp(socket: Socket, serve: () => void): void {
    setImmediate(() =>
      setImmediate(() => {
        if (!socket.writable) return
        this.#stale.delete(socket)
        this.#pauseIfFull(socket)
        serve()
      }),
    )
  }

  #pauseIfFull(socket: Socket): void {
    if (this.#isFull(socket) && (!this.#stale.has(socket) || socket.bytesRead >= MAX_STALE_BYTES)) socket.pause()
  }

  #isFull(socket: Socket): boolean {
    return this.#countOn(socket) > MAX_PIPELINED
  }

  #countOn(socket: Socket): number {
    return this.#waiting.get(socket)?.count ?? 0
  }

  #watch(socket: Socket): { count: number } {
    const waiting = { count: 0 }
    this.#waiting.set(socket, waiting)
    // The server resumes its socket after every request.
    socket.on('resume', () => this.#pauseIfFull(socket))
    const host = hostOf(socket.remoteAddress)
    socket.on('close', () => {
      if (this.#isFull(socket)) this.charge(host, waiting.count * HTTP_PACKET_COST)
    })
    return waiting
  }
}
