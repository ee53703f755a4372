import type { Socket } from 'node:net'
import { circuitTimeMs, dial, type Transport } from '../../src/kit/index.js'
import type { OutgoingOptions } from './options.js'

const CONNECT_TIMEOUT_MS = 10_000

/** Opens sockets to the peer. `AbortSignal.any` would leave a trace of each attempt on a signal that lasts. */
export class Dialler {
  readonly #attempts = new Set<AbortController>()

  constructor(
    private readonly options: OutgoingOptions,
    private readonly transport: Transport,
    private readonly protocol: 'http/1.1' | 'h2',
  ) {}

  async dial(): Promise<Socket> {
    const { url, ca } = this.options
    const attempt = new AbortController()
    const timer = setTimeout(() => attempt.abort(), CONNECT_TIMEOUT_MS + circuitTimeMs(url.hostname))
    this.#attempts.add(attempt)
    try {
      return await dial(this.transport, url, attempt.signal, { ca, ALPNProtocols: [this.protocol] })
    } finally {
      clearTimeout(timer)
      this.#attempts.delete(attempt)
    }
  }

  abortAll(): void {
    for (const attempt of this.#attempts) attempt.abort()
  }
}
