import type { IncomingMessage, ServerResponse } from 'node:http'
import {
  after,
  BasePlugin,
  bearerToken,
  type Endpoint,
  GuestQueue,
  type Paced,
  type PacketEndpoint,
  type PluginServices,
  Port,
  Refusal,
  refuse,
  Reject,
} from '../../src/kit/index.js'
import { readHttpOptions } from './options.js'
import { Receiver } from './receiver.js'
import { Sender } from './sender.js'
import { tokenCheck } from './tokens.js'

const CALLBACK_PATIENCE_MS = 1500

const NO_OUTGOING_HALF = new Refusal('F02', 'this peer only sends packets.')

/** ILP over HTTP (IL-RFC 35) with one peer, in either direction or both, with ilp-plugin-http's options. */
export default class HttpPlugin extends BasePlugin implements Paced {
  readonly endpoint: Endpoint | undefined
  readonly isPaced = true
  readonly #sender: Sender | undefined
  readonly #port: Port | undefined
  readonly #ownAddress: () => string
  #portUrl: string | undefined
  #isConnected = false

  constructor(given: Record<string, unknown>, services: PluginServices) {
    super()
    const { incoming, outgoing, ...limits } = readHttpOptions(given, services.accountUrl !== undefined, services.log)
    const callbackUrl = (): string =>
      outgoing?.callbackUrl?.href ?? this.#portUrl ?? `${services.accountUrl?.() ?? ''}/ilp`
    this.#ownAddress = services.ownAddress
    this.#sender = outgoing && new Sender(outgoing, services, callbackUrl)
    if (incoming === undefined) return

    const receiver = new Receiver((packet) => this.handlePacket(packet), this.#sender, services)
    const takesCallbacks = Boolean(outgoing?.async)
    const packets: PacketEndpoint = {
      staticToken: incoming.secretToken ?? incoming.staticToken,
      takesJwts: (incoming.secret ?? incoming.jwtSecret) !== undefined,
      takesCallbacks,
      accepts: tokenCheck(incoming),
      serve: (request, response) =>
        this.#isConnected
          ? receiver.serve(request, response)
          : refuse(request, response, 503, 'the account is not in service.'),
    }
    const { port } = incoming
    const handlers = { request: serveOwnPort(packets), takesCallbacks: () => takesCallbacks }
    if (port === undefined) this.endpoint = { packets }
    else this.#port = new Port({ ...incoming, ...limits, port }, handlers, services.log)
  }

  async connect(): Promise<void> {
    this.#portUrl = (await this.#port?.open())?.replace(/\/\/(\[::\]|0\.0\.0\.0):/, '//127.0.0.1:')
    this.#sender?.open()
    this.#isConnected = true
    this.emit('connect')
  }

  async disconnect(): Promise<void> {
    this.#isConnected = false
    const farewell = this.#sender?.close(CALLBACK_PATIENCE_MS)
    await (this.#port?.close(farewell) ?? farewell)
    this.emit('disconnect')
  }

  /** HTTP has no lasting connection, so this says only that the plugin is running. */
  isConnected(): boolean {
    return this.#isConnected
  }

  async sendData(packet: Buffer): Promise<Buffer> {
    const reply = (await this.#sender?.send(packet)) ?? NO_OUTGOING_HALF
    return reply instanceof Refusal ? Reject.from(reply, this.#ownAddress()).bytes : reply
  }
}

/** As with ilp-plugin-http, any path will do, and a GET is a health check. */
function serveOwnPort(packets: PacketEndpoint) {
  const strangers = new GuestQueue()
  return (request: IncomingMessage, response: ServerResponse, welcome: () => void): void => {
    if (request.method === 'GET') return strangers.refuse(request, response, 200, 'OK')
    if (request.method !== 'POST') return strangers.refuse(request, response, 405, 'use POST.')
    void after(packets.accepts(bearerToken(request)), (isAccepted) => {
      if (!isAccepted) return strangers.refuse(request, response, 401, 'the token is missing or wrong.')
      welcome()
      packets.serve(request, response)
    })
  }
}
