import type { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'

const MAX_PIPELINED = 16

/**
 * Bounds the HTTP/1 requests that wait behind another on their connection. Node.js stops reading only once their
 * answers pile up, and so would take in any number that are slow to be answered.
 */
export class Pipelining {
  readonly #waiting = new WeakMap<Socket, { count: number }>()

  /** Counts the request, and says whether it is past the bound. No more is read from its socket while one is. */
  isTooDeep(socket: Socket, response: ServerResponse): boolean {
    if (response.socket !== null) return false
    const waiting = this.#waiting.get(socket) ?? this.#watch(socket)
    response.once('close', () => --waiting.count === MAX_PIPELINED && socket.resume())
    if (++waiting.count <= MAX_PIPELINED) return false
    socket.pause()
    return true
  }

  #watch(socket: Socket): { count: number } {
    const waiting = { count: 0 }
    this.#waiting.set(socket, waiting)
    // The server resumes its socket after every request.
    socket.on('resume', () => waiting.count > MAX_PIPELINED && socket.pause())
    return waiting
  }
}
