import { once } from 'node:events'
import type { Socket } from 'node:net'
import { unescape } from 'node:querystring'
import type { Feature } from '../core/feature.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { DIRECT, type Transport } from '../kit/transport.js'

const PROBE_INTERVAL_MS = 2000
const PROBE_TIMEOUT_MS = 2000
/** As long as tor itself tries. Each caller has a shorter limit of its own. */
const CONNECT_TIMEOUT_MS = 120_000
const SOCKS_VERSION = 5
const NO_AUTHENTICATION = 0
const PASSWORD = 2

/** Dials through a SOCKS5 proxy, which also resolves the names. If the proxy is down, dialling fails. */
export class SocksTransport implements Transport, Feature {
  readonly #proxy
  readonly #methods: readonly number[]
  #isStopped = false
  #probing: AbortController | undefined
  #timer: NodeJS.Timeout | undefined
  #isUp: boolean | undefined

  constructor(
    url: string,
    private readonly log: Logger,
  ) {
    const { hostname, port, username, password } = new URL(url)
    const hasCredentials = username !== '' || password !== ''
    const credentials = hasCredentials ? { userId: unescape(username), password: unescape(password) } : {}
    this.#methods = hasCredentials ? [NO_AUTHENTICATION, PASSWORD] : [NO_AUTHENTICATION]
    this.#proxy = {
      type: 5,
      host: hostname.replace(/^\[(.*)\]$/, '$1'),
      port: Number(port) || 1080,
      ...credentials,
    } as const
  }

  async connect(host: string, port: number, signal: AbortSignal): Promise<Socket> {
    const { SocksClient } = await import('socks')
    const socket = await DIRECT.connect(this.#proxy.host, this.#proxy.port, signal)
    const abort = (): void => void socket.destroy()
    signal.addEventListener('abort', abort)
    try {
      await SocksClient.createConnection({
        proxy: this.#proxy,
        command: 'connect',
        destination: { host, port },
        timeout: CONNECT_TIMEOUT_MS,
        existing_socket: socket,
      })
      return socket
    } catch (error) {
      socket.destroy()
      // The library's own error carries its options, and with them the proxy's password.
      // eslint-disable-next-line preserve-caught-error
      throw new Error(`the proxy did not connect: ${describeError(error)}`)
    } finally {
      signal.removeEventListener('abort', abort)
    }
  }

  start(): Promise<void> {
    return this.#probe()
  }

  stop(): void {
    this.#isStopped = true
    this.#probing?.abort()
    clearTimeout(this.#timer)
  }

  health(): Record<string, string> {
    return { proxy: this.#isUp === true ? 'ok' : 'the SOCKS5 proxy is down.' }
  }

  async #probe(): Promise<void> {
    // Not `AbortSignal.any` over a time-out signal: Node.js 20 may collect that before it fires.
    const probing = (this.#probing = new AbortController())
    this.#timer = setTimeout(() => probing.abort(), PROBE_TIMEOUT_MS)
    const isUp = await this.#answersGreeting(probing.signal).catch(() => false)
    clearTimeout(this.#timer)
    if (this.#isStopped) return
    if (isUp !== this.#isUp) {
      if (isUp) this.log.info('the SOCKS5 proxy is up.')
      else this.log.error('the SOCKS5 proxy is down; no outgoing link can connect.')
    }
    this.#isUp = isUp
    this.#timer = setTimeout(() => void this.#probe(), PROBE_INTERVAL_MS)
  }

  async #answersGreeting(signal: AbortSignal): Promise<boolean> {
    const socket = await DIRECT.connect(this.#proxy.host, this.#proxy.port, signal)
    try {
      socket.write(Buffer.of(SOCKS_VERSION, this.#methods.length, ...this.#methods))
      const [answer] = (await once(socket, 'data', { signal })) as [Buffer]
      return answer[0] === SOCKS_VERSION && this.#methods.includes(answer[1] ?? NO_AUTHENTICATION)
    } finally {
      socket.on('error', () => undefined).destroy()
    }
  }
}
