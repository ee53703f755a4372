import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import { serializeResponse } from 'btp-packet'
import { type ServerOptions, type WebSocket, WebSocketServer } from 'ws'
import { type Credentials, credentialsIn, errorFrame, readFrame } from './protocol.js'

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
      webSocket.on('error', drop)
      webSocket.once('message', (frame: Buffer) => {
        const packet = readFrame(frame)
        if (packet === undefined) return drop()

        const credentials = credentialsIn(packet)
        const verdict = credentials
          ? (this.admit(credentials) ?? 'invalid auth_token')
          : 'the first message must be auth'
        if (typeof verdict === 'string') {
          webSocket.send(errorFrame(packet.requestId, verdict))
          webSocket.close()
          return
        }
        webSocket.off('error', drop)
        webSocket.send(serializeResponse(packet.requestId, []))
        onAuthenticated()
        verdict(webSocket, socket)
      })
    })
  }
}
