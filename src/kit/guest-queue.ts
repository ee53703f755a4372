import type { IncomingMessage, ServerResponse } from 'node:http'
import { GuestPacer } from './guest-pacer.js'
import { hostOf } from './host-lines.js'
import { refuse } from './refuse.js'

const REFUSAL_COST = 16
const VISIT_COST = 64
const MAX_WAITING_REQUESTS = 1024

/** Paces the HTTP requests of callers who are not accounts. */
export class GuestQueue {
  readonly #pacer = new GuestPacer(MAX_WAITING_REQUESTS)

  serve(request: IncomingMessage, response: ServerResponse, answer: () => void): void {
    this.#pace(VISIT_COST, request, response, answer)
  }

  /** The refusal waits, and not the check before it: behind a proxy, accounts and strangers share connections. */
  refuse(request: IncomingMessage, response: ServerResponse, status: number, reason: string): void {
    this.#pace(REFUSAL_COST, request, response, () => refuse(request, response, status, reason))
  }

  #pace(cost: number, request: IncomingMessage, response: ServerResponse, run: () => void): void {
    this.#pacer.pace(hostOf(request.socket.remoteAddress), {
      cost,
      run,
      hasLeft: () => request.socket.destroyed,
      turnAway: () => refuse(request, response, 503, 'too many requests are waiting.'),
    })
  }
}
