import { EventEmitter, once } from 'node:events'
import { Agent as HttpAgent } from 'node:http'
import { Agent as HttpsAgent } from 'node:https'
import type { Socket } from 'node:net'
import type Xrpl from 'xrpl'
import { circuitTimeMs, connectionMaker, propertyOf, type Transport } from '../../src/kit/index.js'
import type { Lifetime } from '../payment/lifetime.js'

/** Ledgers close every few seconds. A server that announces none for this long is dialled anew. */
const SILENCE_MS = 60_000
const CONNECT_TIMEOUT_MS = 20_000

/** The server's own answer to a request that it refused, such as `{ error: 'txnNotFound' }`. */
export const refusalIn = (error: unknown): { error?: unknown; searched_all?: unknown } =>
  Object(propertyOf(error, 'data')) as object

/** Keeps a connection to one XRP Ledger server, through the transport. */
export class XrplConnection {
  readonly #events = new EventEmitter().setMaxListeners(0)
  #client: Xrpl.Client | undefined
  #networkId: number | undefined

  constructor(
    private readonly xrpl: typeof Xrpl,
    private readonly url: string,
    private readonly transport: Transport,
    private readonly lifetime: Lifetime,
  ) {}

  get isConnected(): boolean {
    return this.#client !== undefined
  }

  get client(): Xrpl.Client {
    if (this.#client === undefined) throw new Error('the XRP Ledger server is not connected.')
    return this.#client
  }

  get networkId(): number | undefined {
    return this.#networkId
  }

  start(): void {
    this.lifetime.insist('reach the XRP Ledger server', () => this.#session()).catch(() => undefined)
  }

  /** Resolves when a ledger has been validated, or the connection has been made anew. */
  async nextLedger(): Promise<void> {
    await once(this.#events, 'ledger', { signal: this.lifetime.signal })
  }

  onLedger(listener: () => void): void {
    this.#events.on('ledger', listener)
  }

  /** A client serves one session: its own reconnecting does not subscribe again, and gives up after one failure. */
  async #session(): Promise<never> {
    const over = new AbortController()
    const ended = once(over.signal, 'abort')
    const end = (): void => over.abort()
    const { signal } = this.lifetime
    const client = new this.xrpl.Client(this.url, {
      agent: this.#agentUntil(over.signal),
      connectionTimeout: CONNECT_TIMEOUT_MS + circuitTimeMs(new URL(this.url).hostname),
    })
    const watchdog = setTimeout(end, SILENCE_MS)
    signal.addEventListener('abort', end)
    client.on('error', end).on('disconnected', end)
    client.on('ledgerClosed', () => {
      watchdog.refresh()
      this.#events.emit('ledger')
    })

    try {
      // `client.connect` would print its failures to the console.
      await client.connection.connect()
      this.#networkId = (await client.request({ command: 'server_info' })).result.info.network_id
      await client.request({ command: 'subscribe', streams: ['ledger'] })
      this.#client = client
      this.#events.emit('ledger')
      await ended
      throw new Error('the connection ended.')
    } finally {
      this.#client = undefined
      clearTimeout(watchdog)
      signal.removeEventListener('abort', end)
      end()
      await client.disconnect()
    }
  }

  /** Its sockets end with the signal, and it makes none after that. */
  #agentUntil(signal: AbortSignal): HttpAgent {
    const url = new URL(this.url)
    const connect = async (host: string, port: number): Promise<Socket> => {
      signal.throwIfAborted()
      const socket = await this.transport.connect(host, port, signal)
      signal.addEventListener('abort', () => socket.destroy())
      return socket
    }
    const agent = url.protocol === 'wss:' ? new HttpsAgent() : new HttpAgent()
    return Object.assign(agent, { createConnection: connectionMaker({ connect }, url, signal) })
  }
}
