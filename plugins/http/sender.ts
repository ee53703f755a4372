import { randomUUID } from 'node:crypto'
import {
  after,
  type Awaitable,
  backoffMs,
  errorCode,
  type PluginServices,
  Prepare,
  Refusal,
} from '../../src/kit/index.js'
import { type Client, type Outcome, TYPE_FULFILL } from './client.js'
import { Http1Client } from './http1-client.js'
import { Http2Client } from './http2-client.js'
import type { OutgoingOptions } from './options.js'
import { authorization } from './tokens.js'

const CONTENT_TYPE = 'application/octet-stream'
const MAX_PENDING_REQUESTS = 65_536
const MAX_DELIVERIES = 16_384
const LONGEST_DELIVERY_MS = 60_000
const WARNING_INTERVAL_MS = 10_000
const FIRST_RETRY_MS = 50
const LONGEST_RETRY_MS = 2000
const SHORTEST_ATTEMPT_MS = 200

const BUSY = new Refusal('T02', 'too many packets await this peer.')
const EXPIRED = new Refusal('R00', 'the peer did not answer in time.')
const CLOSED = new Refusal('T01', 'the link is closed.')

function codeForStatus(status: number): string {
  if (status >= 500) return 'T00'
  if (status === 429) return 'T05'
  if (status === 408 || status === 425) return 'T01'
  // With a wrong URL or token, nothing behind this peer can be reached until an operator steps in.
  return status < 400 || [401, 403, 404, 405, 410].includes(status) ? 'F02' : 'F00'
}

/** The message goes to the packet's sender, so it names neither the peer's URL nor its address. */
function refusalFor(outcome: Outcome): Refusal {
  if ('status' in outcome)
    return new Refusal(codeForStatus(outcome.status), `the peer answered with HTTP ${outcome.status}.`)
  if (outcome.failure === 'late') return EXPIRED
  const code = errorCode(outcome.cause)
  return new Refusal('T01', `the peer could not be reached${typeof code === 'string' ? ` (${code})` : ''}.`)
}

function replyIn(outcome: Outcome): Buffer | Refusal {
  const isAnswered = 'status' in outcome && outcome.status >= 200 && outcome.status < 300 && outcome.body.length > 0
  return isAnswered ? outcome.body : refusalFor(outcome)
}

/** The outgoing half: our packets to the peer, and our replies to those of its packets that asked for a callback. */
export class Sender {
  readonly #authorization: () => Awaitable<string>
  readonly #awaitingCallback = new Map<string, (reply: Buffer | Refusal) => boolean>()
  readonly #deliveries = new Set<Promise<void>>()
  #client: Client | undefined
  #isOpen = false
  #pending = 0
  #warnedAtMs = -Infinity

  constructor(
    private readonly options: OutgoingOptions,
    private readonly services: PluginServices,
    private readonly callbackUrl: () => string,
  ) {
    this.#authorization = authorization(options)
  }

  open(): void {
    this.#isOpen = true
  }

  /** Gives the replies that are still to be delivered until `patienceMs` have passed. */
  async close(patienceMs: number): Promise<void> {
    await this.services.deadlines.race<unknown>(Promise.all(this.#deliveries), Date.now() + patienceMs, undefined)
    this.#isOpen = false
    for (const settle of this.#awaitingCallback.values()) settle(CLOSED)
    await this.#client?.close()
    this.#client = undefined
  }

  /** Posts the packet once, whatever goes wrong: the peer may have acted on a request that seemed to fail. */
  async send(packet: Buffer): Promise<Buffer | Refusal> {
    const prepare = Prepare.parse(packet)
    if (prepare.kind === 'refusal') return prepare
    if (this.#pending >= MAX_PENDING_REQUESTS) return BUSY

    const { url, name, sendIlpDestination } = this.options
    const headers: Record<string, string> = {}
    if (name !== undefined) headers['ilp-peer-name'] = name
    if (sendIlpDestination) headers['ilp-destination'] = prepare.destination
    const post = () => this.#post(url, headers, packet, prepare.expiresAtMs)

    this.#pending++
    try {
      return this.options.async ? await this.#awaitCallback(headers, post, prepare.expiresAtMs) : replyIn(await post())
    } finally {
      this.#pending--
    }
  }

  /** Says whether a packet of ours was waiting for this reply. */
  takeCallback(requestId: string, reply: Buffer): boolean {
    return this.#awaitingCallback.get(requestId)?.(reply) ?? false
  }

  /** Where a reply may be posted. A peer may pick the path, but must not send us, with our token, anywhere else. */
  callbackTarget(requested: string | undefined): URL | undefined {
    const target = requested === undefined ? this.options.url : URL.canParse(requested) ? new URL(requested) : undefined
    const { protocol, host } = this.options.url
    return target?.protocol === protocol && target.host === host ? target : undefined
  }

  get canDeliver(): boolean {
    return this.#deliveries.size < MAX_DELIVERIES
  }

  /** Takes the reply while it is still to come, so that `close` waits for it too. */
  deliver(target: URL, requestId: string, reply: Promise<Buffer>, expiresAtMs: number): Promise<void> {
    const delivery = reply.then(async (bytes) => {
      const giveUpAtMs = Math.min(expiresAtMs, Date.now() + LONGEST_DELIVERY_MS)
      const isTaken = await this.#postReply(target, requestId, bytes, giveUpAtMs)
      this.#deliveries.delete(delivery)
      if (isTaken || bytes[0] !== TYPE_FULFILL || Date.now() - this.#warnedAtMs < WARNING_INTERVAL_MS) return
      this.#warnedAtMs = Date.now()
      this.services.log.warn('the peer did not acknowledge a Fulfill, so its books may differ. requestId=%s', requestId)
    })
    this.#deliveries.add(delivery)
    return delivery
  }

  /** Posts until the peer gives a verdict or the time is up. Says whether the peer took the reply. */
  async #postReply(target: URL, requestId: string, reply: Buffer, giveUpAtMs: number): Promise<boolean> {
    for (let failures = 1; ; failures++) {
      // A third of what is left, so that one request that hangs leaves time for more.
      const attemptMs = Math.max(SHORTEST_ATTEMPT_MS, (giveUpAtMs - Date.now()) / 3)
      const outcome = await this.#post(target, { 'request-id': requestId }, reply, Date.now() + attemptMs)
      if ('status' in outcome && outcome.status < 500) return outcome.status < 300

      const retryAtMs = Date.now() + backoffMs(failures, FIRST_RETRY_MS, LONGEST_RETRY_MS)
      if (!this.#isOpen || retryAtMs > giveUpAtMs) return false
      await new Promise<void>((resume) => this.services.deadlines.add(retryAtMs, resume))
    }
  }

  #awaitCallback(
    headers: Record<string, string>,
    post: () => Awaitable<Outcome>,
    expiresAtMs: number,
  ): Promise<Buffer | Refusal> {
    const { deadlines } = this.services
    const requestId = randomUUID()
    Object.assign(headers, { 'request-id': requestId, 'callback-url': this.callbackUrl(), prefer: 'respond-async' })

    return new Promise((resolve) => {
      const deadline = deadlines.add(expiresAtMs, () => settle(EXPIRED))
      // A reply may beat the timer and still be too late to be booked; the peer must not be told that it was.
      const settle = (reply: Buffer | Refusal): boolean => {
        const isInTime = Date.now() <= expiresAtMs
        deadlines.cancel(deadline)
        this.#awaitingCallback.delete(requestId)
        resolve(isInTime ? reply : EXPIRED)
        return isInTime
      }
      this.#awaitingCallback.set(requestId, settle)

      void after(post(), (outcome) => {
        // If only the 202 was lost, the reply may still come.
        const mayCallBack = 'status' in outcome ? outcome.status === 202 : outcome.failure !== 'unsent'
        if (!mayCallBack) settle(replyIn(outcome))
      })
    })
  }

  #post(
    { pathname, search }: URL,
    headers: Record<string, string>,
    body: Buffer,
    deadlineMs: number,
  ): Awaitable<Outcome> {
    return after(this.#authorization(), (credentials): Awaitable<Outcome> => {
      if (!this.#isOpen) return { failure: 'unsent' }
      this.#client ??= new (this.options.http2 ? Http2Client : Http1Client)(this.options, this.services)
      Object.assign(headers, { authorization: credentials, 'content-type': CONTENT_TYPE, accept: CONTENT_TYPE })
      return this.#client.post({ path: pathname + search, headers, body, deadlineMs })
    })
  }
}
