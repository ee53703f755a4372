import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import { serializeResponse } from 'btp-packet'
import { type ServerOptions, type WebSocket, WebSocketServer } from 'ws'
import { type Credentials, credentialsIn, errorFrame, readFrame } from './protocol.js'

/** ilp-plugin-btp pings before it authenticates. Nothing paces a stranger's frames, so it may send only a few. */
const MAX_EARLY_PINGS = 4
/** The pacer counts a frame as one, however many pieces it has come in. */
const MAX_FRAGMENTS = 64
const BYTES_PER_FRAGMENT = 2048

export type TakeOver = (webSocket: WebSocket, socket: Socket) => void

/** Takes over a socket whose credentials it accepts. To refuse them it gives a reason, or `undefined` for the usual. */
export type Admit = (credentials: Credentials) => TakeOver | string | undefined

/** Turns HTTP upgrades into authenticated WebSockets. How long that may take is for the port's owner to enforce. */
export class Acceptor {
  readonly #server: WebSocketServer

  constructor(
    options: ServerOptions,
    private readonly admit: Admit,
  ) {
    this.#server = new WebSocketServer({
      maxFragments: Math.max(MAX_FRAGMENTS, (options.maxPayload ?? 0) / BYTES_PER_FRAGMENT),
      ...options,
      noServer: true,
      clientTracking: false,
      autoPong: false,
      perMessageDeflate: false,
    })
  }

  upgrade(request: IncomingMessage, head: Buffer, onAuthenticated: () => void): void {
    const { socket } = request
    this.#server.handleUpgrade(request, socket, head, (webSocket) => {
      const drop = (): void => webSocket.terminate()
      let pings = 0
      const countPing = (): void => {
        if (++pings > MAX_EARLY_PINGS) drop()
      }
      webSocket.on('error', drop).on('ping', countPing).on('pong', countPing)
      webSocket.once('message', (frame: Buffer) => {
        const packet = readFrame(frame)
        if (packet === undefined) return drop()

        const credentials = credentialsIn(packet)
        const verdict = credentials
          ? (this.admit(credentials) ?? 'invalid auth_token')
          : 'the first message must be auth'
        if (typeof verdict === 'string') {
          webSocket.send(errorFrame(packet.requestId, verdict))
          webSocket.on('message', drop).close()
          return
        }
        webSocket.off('error', drop).off('ping', countPing).off('pong', countPing)
        webSocket.send(serializeResponse(packet.requestId, []))
        onAuthenticated()
        verdict(webSocket, socket)
      })
    })
  }
}
