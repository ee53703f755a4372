import { once } from 'node:events'
import type { Socket } from 'node:net'
import type { Feature } from '../core/feature.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { DIRECT, type Transport } from '../kit/transport.js'

const PROBE_INTERVAL_MS = 2000
const PROBE_TIMEOUT_MS = 2000
const SOCKS_VERSION = 5
/** Version 5, and two ways to authenticate: not at all, or by password. */
const GREETING = Buffer.of(SOCKS_VERSION, 2, 0, 2)

/** Dials through a SOCKS5 proxy, which also resolves the names. If the proxy is down, dialling fails. */
export class SocksTransport implements Transport, Feature {
  readonly #proxy
  readonly #stopping = new AbortController()
  #timer: NodeJS.Timeout | undefined
  #isUp: boolean | undefined

  constructor(
    url: string,
    private readonly log: Logger,
  ) {
    const { hostname, port, username, password } = new URL(url)
    const credentials =
      username === '' ? {} : { userId: decodeURIComponent(username), password: decodeURIComponent(password) }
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
    this.#stopping.abort()
    clearTimeout(this.#timer)
  }

  health(): Record<string, string> {
    return { proxy: this.#isUp === true ? 'ok' : 'the SOCKS5 proxy is down.' }
  }

  async #probe(): Promise<void> {
    const isUp = await this.#answersGreeting().catch(() => false)
    if (this.#stopping.signal.aborted) return
    if (isUp !== this.#isUp) {
      if (isUp) this.log.info('the SOCKS5 proxy is up.')
      else this.log.error('the SOCKS5 proxy is down; no outgoing link can connect.')
    }
    this.#isUp = isUp
    this.#timer = setTimeout(() => void this.#probe(), PROBE_INTERVAL_MS)
  }

  async #answersGreeting(): Promise<boolean> {
    const signal = AbortSignal.any([this.#stopping.signal, AbortSignal.timeout(PROBE_TIMEOUT_MS)])
    const socket = await DIRECT.connect(this.#proxy.host, this.#proxy.port, signal)
    try {
      socket.write(GREETING)
      const [answer] = (await once(socket, 'data', { signal })) as [Buffer]
      return answer[0] === SOCKS_VERSION
    } finally {
      socket.on('error', () => undefined).destroy()
    }
  }
}
