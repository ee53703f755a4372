import type { Socket } from 'node:net'
import { type ProtocolData, serializeMessage } from 'btp-packet'
import { WebSocket } from 'ws'
import { backoffMs, connectionMaker, describeError, type Logger, type Transport } from '../../src/kit/index.js'
import type { Connection } from './connection.js'
import { BtpError } from './protocol.js'

const FIRST_RETRY_MS = 100
const LONGEST_RETRY_MS = 5000

export interface DiallerOptions {
  readonly url: string
  readonly auth: ProtocolData[]
  readonly authTimeout: number
  /** The waits after the first, second, … failure, instead of doubling ones. The last one repeats. */
  readonly reconnectIntervals: readonly number[] | undefined
  /** A connection that lasts this long wipes the count of failures. */
  readonly reconnectClearTryTimeout: number
  readonly maxFrameBytes: number
  readonly ca?: string | undefined
  readonly transport: Transport
}

export interface DiallerOwner {
  readonly log: Logger
  createConnection(webSocket: WebSocket, socket: Socket): Connection
  onAuthenticated(connection: Connection): void
  onRefused(error: Error): void
}

/** Keeps one authenticated connection to a server, from `start` until `stop`. */
export class Dialler {
  #cancel: (() => void) | undefined
  #failures = 0
  #lastComplaint = ''

  constructor(
    private readonly options: DiallerOptions,
    private readonly owner: DiallerOwner,
  ) {}

  start(): void {
    if (this.#cancel === undefined) this.#dial()
  }

  /** Ends an attempt or a wait. A connection that is up is the owner's to close. */
  stop(): void {
    this.#cancel?.()
    this.#cancel = undefined
  }

  #dial(): void {
    const { url, auth, authTimeout, reconnectClearTryTimeout, maxFrameBytes, ca, transport } = this.options
    const closed = new AbortController()
    const webSocket = new WebSocket(url, {
      createConnection: connectionMaker(transport, new URL(url), closed.signal, { ca }) as never,
      maxPayload: maxFrameBytes,
      perMessageDeflate: false,
      autoPong: false,
    })
    let authenticatedAtMs = Infinity
    const fail = (reason: unknown): void => {
      if (this.#cancel === cancel && authenticatedAtMs === Infinity) this.#complain(describeError(reason))
      webSocket.terminate()
    }
    const deadline = setTimeout(() => fail('the server did not answer in time'), authTimeout)
    const cancel = (): void => {
      if (authenticatedAtMs === Infinity) webSocket.terminate()
    }
    this.#cancel = cancel

    webSocket.on('error', fail)
    webSocket.once('upgrade', ({ socket }) =>
      webSocket.once('open', () => {
        webSocket.off('error', fail)
        const connection = this.owner.createConnection(webSocket, socket)
        connection
          .request((requestId) => serializeMessage(requestId, auth))
          .then(
            () => {
              if (this.#cancel !== cancel || !connection.wire.isOpen) return
              clearTimeout(deadline)
              authenticatedAtMs = Date.now()
              this.#lastComplaint = ''
              this.owner.onAuthenticated(connection)
            },
            (error: unknown) => {
              if (error instanceof BtpError) this.owner.onRefused(error)
              fail(error)
            },
          )
      }),
    )
    webSocket.once('close', () => {
      closed.abort()
      clearTimeout(deadline)
      if (Date.now() - authenticatedAtMs >= reconnectClearTryTimeout) this.#failures = 0
      if (this.#cancel === cancel) this.#dialLater()
    })
  }

  #dialLater(): void {
    const intervals = this.options.reconnectIntervals
    const chosenMs = intervals?.[Math.min(this.#failures, intervals.length - 1)]
    const failures = ++this.#failures
    const delayMs = backoffMs(failures, chosenMs ?? FIRST_RETRY_MS, chosenMs ?? LONGEST_RETRY_MS)
    const timer = setTimeout(() => this.#dial(), delayMs)
    this.#cancel = () => clearTimeout(timer)
  }

  /** A server that stays down is worth one line, not one for each try. */
  #complain(reason: string): void {
    if (reason !== this.#lastComplaint) this.owner.log.warn('cannot connect; will keep trying. reason=%s', reason)
    this.#lastComplaint = reason
  }
}
