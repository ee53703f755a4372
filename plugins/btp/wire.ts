import type { Socket } from 'node:net'
import type { WebSocket } from 'ws'
import { type Frame, Outbox } from './outbox.js'

export interface WireLimits {
  readonly pingInterval: number
  readonly maxBufferedBytes: number
}

/** Time for the closing handshake. A peer that has stopped reading never completes it. */
const CLOSE_TIMEOUT_MS = 1000

/**
 * An open WebSocket that writes each turn's frames together, notices a dead peer, and bounds what it buffers for a
 * slow one: past the limit it is congested, past twice that it stops reading, and past four times it gives up.
 */
export class Wire {
  readonly closed: Promise<void>
  readonly #outbox: Outbox
  #isFlushDue = false
  #isPonging = false
  #isOverfull = false
  #isHeld = false
  #unansweredPing: Buffer | undefined

  constructor(
    private readonly webSocket: WebSocket,
    private readonly socket: Socket,
    private readonly limits: WireLimits,
  ) {
    // Only the side that dialled has a URL.
    this.#outbox = new Outbox(Boolean(webSocket.url))

    // Any bytes are a sign of life, and the socket counts those at no cost to us.
    let bytesReadAtPing = -1
    const ping = (): void => {
      if (socket.bytesRead === bytesReadAtPing && !this.#isHeld) return this.destroy()
      bytesReadAtPing = socket.bytesRead
      webSocket.ping()
    }
    // Sockets are read before an immediate runs, so a stall of our own is not taken for the peer's silence.
    const pinger = setInterval(() => setImmediate(ping), limits.pingInterval)

    webSocket.on('ping', (data) => {
      this.#unansweredPing = data
      this.#pong()
    })
    socket.on('drain', () => {
      this.#isOverfull = false
      this.#resumeIfFree()
    })
    this.closed = new Promise((resolve) =>
      webSocket.once('close', () => {
        clearInterval(pinger)
        resolve()
      }),
    )
  }

  get isOpen(): boolean {
    return this.webSocket.readyState === this.webSocket.OPEN
  }

  get isCongested(): boolean {
    return this.socket.writableLength + this.#outbox.size > this.limits.maxBufferedBytes
  }

  send(frame: Frame): void {
    this.#outbox.add(frame)
    this.#flushSoon()
  }

  /** Nothing more is read while it is held. */
  setHeld(isHeld: boolean): void {
    if (isHeld === this.#isHeld) return
    this.#isHeld = isHeld
    if (isHeld) this.webSocket.pause()
    else this.#resumeIfFree()
  }

  /** Closes in order, so that what was sent still arrives. */
  close(code = 1000): Promise<void> {
    const timer = setTimeout(() => this.destroy(), CLOSE_TIMEOUT_MS)
    this.#flush()
    this.webSocket.close(code)
    return this.closed.then(() => clearTimeout(timer))
  }

  destroy(): void {
    this.webSocket.terminate()
  }

  #resumeIfFree(): void {
    if (!this.#isHeld && !this.#isOverfull && this.webSocket.isPaused) this.webSocket.resume()
  }

  /** One at a time, for the latest ping, as RFC 6455 allows: a queued pong takes far more memory than its two bytes. */
  #pong(): void {
    const data = this.#unansweredPing
    if (data === undefined || this.#isPonging || !this.isOpen) return
    this.#unansweredPing = undefined
    this.#isPonging = true
    this.webSocket.pong(data, undefined, () => {
      this.#isPonging = false
      this.#pong()
    })
  }

  #flushSoon(): void {
    if (this.#isFlushDue) return
    this.#isFlushDue = true
    process.nextTick(this.#flush)
  }

  readonly #flush = (): void => {
    this.#isFlushDue = false
    const chunks = this.#outbox.take()
    if (!this.isOpen) return
    this.socket.cork()
    for (const chunk of chunks) this.socket.write(chunk)
    this.socket.uncork()

    // Only replies get it this far, since requests are refused from the limit on. So two busy peers do not both pause.
    const { writableLength, writableNeedDrain } = this.socket
    if (writableLength > 4 * this.limits.maxBufferedBytes) this.destroy()
    else if (writableLength > 2 * this.limits.maxBufferedBytes && writableNeedDrain) {
      this.#isOverfull = true
      this.webSocket.pause()
    }
  }
}
