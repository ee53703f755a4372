import { createRequire } from 'node:module'
import type * as undici from 'undici'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import type { PacketRequest, PacketResponse } from './handler.js'

const MAX_REPLY_BYTES = 256 * 1024
const PACKET_CONNECTIONS = 256
const NOTICE_CONNECTIONS = 4
const NOTICE_TIMEOUT_MS = 2000
const HEALTH_TIMEOUT_MS = 2000
const HEALTH_INTERVAL_MS = 1000

/** An app in another process, behind `POST /handle-packet` and `GET /health`. It is called directly, never by proxy. */
export class HttpHandler {
  isHealthy: boolean | undefined
  readonly #basePath: string
  readonly #packets: undici.Pool
  /** Apart from the packets, so that neither waits behind the other. */
  readonly #notices: undici.Pool
  readonly #checks: undici.Pool
  #timer: NodeJS.Timeout | undefined

  constructor(
    url: string,
    private readonly log: Logger,
  ) {
    const { Pool } = createRequire(import.meta.url)('undici') as typeof undici
    const { origin, pathname } = new URL(url)
    const pool = (connections: number): undici.Pool =>
      new Pool(origin, { connections, maxResponseSize: MAX_REPLY_BYTES })
    this.#basePath = pathname.replace(/(\/handle-packet)?\/*$/, '')
    this.#packets = pool(PACKET_CONNECTIONS)
    this.#notices = pool(NOTICE_CONNECTIONS)
    this.#checks = pool(1)
  }

  /** The health check is only reported. A packet is always tried, since the app may be back already. */
  readonly handle = async (request: PacketRequest): Promise<PacketResponse> => {
    const timeoutMs = request.isTransit ? NOTICE_TIMEOUT_MS : Math.max(1, Date.parse(request.expiresAt) - Date.now())
    const giveUp = new AbortController()
    const timer = setTimeout(() => giveUp.abort(), timeoutMs)
    try {
      const { statusCode, body } = await (request.isTransit ? this.#notices : this.#packets).request({
        method: 'POST',
        path: `${this.#basePath}/handle-packet`,
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(request),
        signal: giveUp.signal,
      })
      const text = await body.text()
      if (statusCode >= 300) throw new Error(`it answered with HTTP ${statusCode}`)
      return parseAnswer(text)
    } finally {
      clearTimeout(timer)
    }
  }

  async watchHealth(): Promise<void> {
    const fault = await this.#checks
      .request({ method: 'GET', path: `${this.#basePath}/health`, signal: AbortSignal.timeout(HEALTH_TIMEOUT_MS) })
      .then(({ statusCode, body }) => body.dump().then(() => (statusCode === 200 ? undefined : `HTTP ${statusCode}`)))
      .catch(describeError)
    if (this.#checks.destroyed) return

    if (fault === undefined && this.isHealthy !== true) this.log.info('the handler is up.')
    if (fault !== undefined && this.isHealthy !== false) this.log.warn('the handler is down. reason=%s', fault)
    this.isHealthy = fault === undefined
    this.#timer = setTimeout(() => void this.watchHealth(), HEALTH_INTERVAL_MS)
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer)
    await Promise.all([this.#packets, this.#notices, this.#checks].map((pool) => pool.destroy()))
  }
}

function parseAnswer(text: string): PacketResponse {
  try {
    return JSON.parse(text) as PacketResponse
  } catch {
    // The parser's own message would quote the app's answer.
    throw new Error('its answer is not JSON')
  }
}
