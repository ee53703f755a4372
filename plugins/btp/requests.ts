import { randomInt } from 'node:crypto'
import type { ProtocolData } from 'btp-packet'
import { IntegerMap, Prepare, Refusal } from '../../src/kit/index.js'

const SWEEP_INTERVAL_MS = 500
/** Ids stay below this so that they are small integers to V8. */
const ID_RANGE = 2 ** 30

const TIMED_OUT = new Refusal('R00', 'the peer did not answer in time.').toError()

interface Pending<Packet, Answer> {
  readonly packet: Packet
  readonly resolve: (answer: Answer) => void
  readonly reject: (error: Error) => void
  /** Worked out at the first sweep, which few requests live to see. */
  giveUpAtMs: number | undefined
}

/** An ILP packet is answered with one, and any other request with the whole of the Response. */
type Request = Pending<Buffer, Buffer> | Pending<undefined, ProtocolData[]>

/** One connection's requests that await an answer. A single timer sweeps them, and only while there are any. */
export class Requests {
  readonly #pending = new IntegerMap<Request>()
  #lastId = randomInt(ID_RANGE)
  #sweeper: NodeJS.Timeout | undefined

  constructor(private readonly responseTimeoutMs: number) {}

  get isEmpty(): boolean {
    return this.#pending.size === 0
  }

  /** Gives the request's id. One that carries a Prepare waits until that expires. */
  add(request: Request): number {
    this.#lastId = (this.#lastId + 1) % ID_RANGE
    this.#pending.set(this.#lastId, request)
    this.#sweeper ??= setInterval(() => this.#sweep(), SWEEP_INTERVAL_MS)
    return this.#lastId
  }

  /** An id that we do not know, such as that of a late answer, gives nothing. */
  take(id: number): Request | undefined {
    return this.#pending.delete(id)
  }

  failAll(error: Error): void {
    for (const [id] of this.#pending.entries()) this.take(id)?.reject(error)
    this.#sweep()
  }

  #sweep(): void {
    const nowMs = Date.now()
    for (const [id, request] of this.#pending.entries()) {
      request.giveUpAtMs ??= this.#deadlineFor(request, nowMs)
      if (nowMs > request.giveUpAtMs) this.take(id)?.reject(TIMED_OUT)
    }
    if (this.#pending.size > 0) return
    clearInterval(this.#sweeper)
    this.#sweeper = undefined
  }

  #deadlineFor({ packet }: Request, nowMs: number): number {
    const prepare = Prepare.parse(packet)
    // The margin leaves it to the sender's own expiry, or the next hop's, to answer first.
    return prepare.kind === 'prepare'
      ? Math.max(prepare.expiresAtMs, nowMs) + SWEEP_INTERVAL_MS
      : nowMs + this.responseTimeoutMs
  }
}
