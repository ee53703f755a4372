import type { Logger } from '../../kit/logger.js'
import type { Reply } from '../../kit/reply.js'
import type { Router } from '../router.js'

export interface CcpOptions {
  readonly routeBroadcastInterval: number
  readonly routeExpiry: number
}

/** What both halves of CCP with one peer need. */
export interface Channel {
  readonly accountId: string
  readonly options: CcpOptions
  readonly router: Router
  readonly log: Logger
  /** Connected, and we have an address to speak in. */
  isReady(): boolean
  /** Never rejects, and never waits for ever. */
  send(packet: Buffer): Promise<Reply>
  raiseAlert(message: string): void
}

/** One pending call at most. It does not keep the process alive. */
export class Alarm {
  #timer: NodeJS.Timeout | undefined
  #ringsAtMs = Infinity

  constructor(private readonly ring: () => void) {}

  /** Does nothing if the alarm would ring sooner as it is. */
  setWithin(delayMs: number): void {
    const atMs = performance.now() + delayMs
    if (atMs >= this.#ringsAtMs) return
    this.clear()
    this.#ringsAtMs = atMs
    this.#timer = setTimeout(
      () => {
        this.clear()
        this.ring()
      },
      Math.max(0, delayMs),
    ).unref()
  }

  clear(): void {
    clearTimeout(this.#timer)
    this.#ringsAtMs = Infinity
  }
}
