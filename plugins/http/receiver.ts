import type { IncomingMessage, ServerResponse } from 'node:http'
import {
  type DataHandler,
  HTTP_PACKET_COST,
  Pacer,
  type PluginServices,
  Prepare,
  Refusal,
  refuse,
  Reject,
} from '../../src/kit/index.js'
import { Body, MAX_BODY_BYTES, TYPE_FULFILL, TYPE_REJECT } from './client.js'
import type { Sender } from './sender.js'

const BODY_TIMEOUT_MS = 10_000
/** Once its reply is delivered, a request's id is kept no longer than this, whatever its expiry says. */
const LONGEST_MEMORY_MS = 60_000
const MAX_REQUEST_IDS = 500_000
/** A sender cannot be held back as over BTP, so as many packets may wait as may be in flight by default. */
const WAITING_SIZE = 2

const headerOf = ({ headers }: IncomingMessage, name: string): string | undefined => headers[name]?.toString()

/** The incoming half: requests whose token has been accepted. */
export class Receiver {
  /** The requests that are answered by callback, until they expire. A repeat of one is not processed again. */
  readonly #requestIds = new Set<string>()
  readonly #pacer = new Pacer()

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
      // An HTTP/2 request ends when it is cancelled, too, and then nobody would hear of a Fulfill.
      if (deadlines.cancel(deadline) && !(request as { aborted: boolean }).aborted)
        this.#handle(request, response, body.bytes)
    })
    request.on('close', () => deadlines.cancel(deadline))
  }

  #handle(request: IncomingMessage, response: ServerResponse, packet: Buffer): void {
    const requestId = headerOf(request, 'request-id')
    if (requestId !== undefined && (packet[0] === TYPE_FULFILL || packet[0] === TYPE_REJECT)) {
      if (this.sender?.takeCallback(requestId, packet)) return void response.end()
      return this.#pace(packet, () => refuse(request, response, 400, 'no packet awaits a reply with this Request-Id.'))
    }
    // A sender that left while its packet waited would not hear of a Fulfill.
    this.#pace(packet, () => request.socket.destroyed || this.#answer(request, response, packet, requestId))
  }

  #pace(packet: Buffer, run: () => void): void {
    const bulk = packet.length >> 12
    this.#pacer.pace(HTTP_PACKET_COST + bulk, run, WAITING_SIZE + bulk)
  }

  #answer(request: IncomingMessage, response: ServerResponse, packet: Buffer, requestId: string | undefined): void {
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
    const isRepeat = this.#requestIds.has(requestId)
    if (!isRepeat && (this.#requestIds.size >= MAX_REQUEST_IDS || !sender.canDeliver))
      return refuse(request, response, 429, 'too many requests.')

    response.writeHead(202).end()
    if (isRepeat) return
    const prepare = Prepare.parse(packet)
    const expiresAtMs = prepare.kind === 'prepare' ? prepare.expiresAtMs : 0

    this.#requestIds.add(requestId)
    const reply = this.handlePacket(packet).catch(
      (error: unknown) => Reject.from(Refusal.fromThrown(error), services.ownAddress()).bytes,
    )
    this.#forgetAfter(sender.deliver(target, requestId, reply, expiresAtMs), requestId, expiresAtMs)
  }

  /** The deadline is set now: one set after the delivery could outlive the connector and keep the process alive. */
  #forgetAfter(delivery: Promise<void>, requestId: string, expiresAtMs: number): void {
    const atMs = Math.min(expiresAtMs, Date.now() + LONGEST_MEMORY_MS)
    this.services.deadlines.add(atMs, () => void delivery.then(() => this.#requestIds.delete(requestId)))
  }
}
