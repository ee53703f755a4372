import type { IncomingMessage, ServerResponse } from 'node:http'
import { type DataHandler, type PluginServices, Prepare, Refusal, refuse, Reject } from '../../src/kit/index.js'
import { Body, MAX_BODY_BYTES } from './client.js'
import type { Sender } from './sender.js'

const TYPE_FULFILL = 13
const TYPE_REJECT = 14
const BODY_TIMEOUT_MS = 10_000
/** No packet is held much longer than this, whatever its expiry says. */
const LONGEST_CALLBACK_MS = 60_000
const MAX_REQUEST_IDS = 500_000

const headerOf = ({ headers }: IncomingMessage, name: string): string | undefined => headers[name]?.toString()

/** The incoming half: requests whose token has been accepted. */
export class Receiver {
  /** The requests that are answered by callback, until they expire. A repeat of one is not processed again. */
  readonly #requestIds = new Set<string>()

  constructor(
    private readonly handlePacket: DataHandler,
    private readonly sender: Sender | undefined,
    private readonly services: PluginServices,
  ) {}

  /** The content type is not looked at: peers call the same bytes by several names, or by none. */
  serve(request: IncomingMessage, response: ServerResponse): void {
    const { deadlines } = this.services
    const tooLarge = (): void => refuse(request, response, 413, `the body is larger than ${MAX_BODY_BYTES} bytes.`)
    if (Number(request.headers['content-length']) > MAX_BODY_BYTES) return tooLarge()

    const body = new Body()
    const deadline = deadlines.add(Date.now() + BODY_TIMEOUT_MS, () =>
      refuse(request, response, 408, 'the body is too slow.'),
    )
    request.on('data', (chunk: Buffer) => {
      if (!body.add(chunk) && deadlines.cancel(deadline)) tooLarge()
    })
    request.on('end', () => {
      if (deadlines.cancel(deadline)) this.#handle(request, response, body.bytes)
    })
  }

  #handle(request: IncomingMessage, response: ServerResponse, packet: Buffer): void {
    const requestId = headerOf(request, 'request-id')
    if (requestId !== undefined && (packet[0] === TYPE_FULFILL || packet[0] === TYPE_REJECT)) {
      if (this.sender?.takeCallback(requestId, packet)) response.end()
      else refuse(request, response, 400, 'no packet awaits a reply with this Request-Id.')
      return
    }

    const callbackUrl = headerOf(request, 'callback-url')
    if (
      callbackUrl !== undefined ||
      (requestId !== undefined && headerOf(request, 'prefer')?.includes('respond-async'))
    ) {
      return this.#acceptForCallback(request, response, packet, requestId, callbackUrl)
    }
    this.handlePacket(packet).then(
      (reply) =>
        response
          .writeHead(200, { 'content-type': 'application/octet-stream', 'content-length': reply.length })
          .end(reply),
      () => refuse(request, response, 500, 'the packet could not be handled.'),
    )
  }

  #acceptForCallback(
    request: IncomingMessage,
    response: ServerResponse,
    packet: Buffer,
    requestId = '',
    callbackUrl?: string,
  ): void {
    const { sender, services } = this
    const target = sender?.callbackTarget(callbackUrl)
    if (!/^[\w-]{1,64}$/.test(requestId))
      return refuse(request, response, 400, 'a Request-Id, such as a UUID, is required.')
    if (sender === undefined || target === undefined) {
      return refuse(request, response, 400, 'the Callback-Url is not at the origin that is configured for you.')
    }
    if (this.#requestIds.size >= MAX_REQUEST_IDS) return refuse(request, response, 429, 'too many requests.')

    response.writeHead(202).end()
    if (this.#requestIds.has(requestId)) return
    const prepare = Prepare.parse(packet)
    const expiresAtMs = Math.min(prepare.kind === 'prepare' ? prepare.expiresAtMs : 0, Date.now() + LONGEST_CALLBACK_MS)

    this.#requestIds.add(requestId)
    void this.handlePacket(packet)
      .catch((error: unknown) => Reject.from(Refusal.fromThrown(error), services.ownAddress()).bytes)
      .then((reply) => sender.deliver(target, requestId, reply, expiresAtMs))
      .then(() => services.deadlines.add(expiresAtMs, () => this.#requestIds.delete(requestId)))
  }
}
