import type { Socket } from 'node:net'
import {
  type BtpMessagePacket,
  type BtpTransferPacket,
  type ProtocolData,
  serializeMessage,
  serializeTransfer,
  Type,
} from 'btp-packet'
import type { WebSocket } from 'ws'
import {
  BasePlugin,
  circuitTimeMs,
  type Endpoint,
  InvalidOptionsError,
  MAX_AMOUNT,
  type Paced,
  Pacer,
  type PluginServices,
  secretMatcher,
} from '../../src/kit/index.js'
import { Connection } from './connection.js'
import { Connections, NOT_CONNECTED } from './connections.js'
import { Dialler } from './dialler.js'
import { Listener } from './listener.js'
import { type BtpOptions, readBtpOptions } from './options.js'
import { BtpError, dataOf, entry, NO_TRANSFERS } from './protocol.js'

export type SideProtocol = (request: ProtocolData[]) => Promise<ProtocolData[]>

/** A BTP 2.0 link (IL-RFC 23) to one peer, as its client, its server or both, with ilp-plugin-btp's options. */
export default class BtpPlugin extends BasePlugin implements Paced {
  readonly endpoint: Endpoint | undefined
  readonly isPaced = true
  readonly #options: BtpOptions
  readonly #services: PluginServices
  readonly #connections: Connections
  readonly #dialler: Dialler | undefined
  readonly #listener: Listener | undefined
  readonly #pacer = new Pacer()
  readonly #sideProtocols = new Map<string, SideProtocol>()
  #connecting: { promise: Promise<void>; settle: (error?: Error) => void } | undefined
  #hasNotedNoTransfers = false

  constructor(options: Record<string, unknown>, services: PluginServices) {
    super()
    this.#options = readBtpOptions(options, services.log)
    this.#services = services
    this.#connections = new Connections(this.#options.maxConnections)

    const { server, listener } = this.#options
    if (server === undefined && listener === undefined) {
      throw new InvalidOptionsError([{ path: [], message: 'needs a server to dial, or a listener.' }])
    }
    this.#dialler = server && this.#createDialler(server)
    this.#listener = listener && this.#createListener(listener)
    this.endpoint = this.#listener?.endpoint
  }

  /** A listener is ready once its port is open, and a client once it has authenticated. */
  async connect(): Promise<void> {
    this.#dialler?.start()
    if (this.#listener !== undefined || this.isConnected()) return this.#listener?.open()

    if (this.#connecting === undefined) {
      let settle!: (error?: Error) => void
      const promise = new Promise<void>((resolve, reject) => (settle = (error) => (error ? reject(error) : resolve())))
      this.#connecting = { promise, settle }
    }
    await this.#connecting.promise
  }

  async disconnect(): Promise<void> {
    this.#dialler?.stop()
    this.#endConnecting(NOT_CONNECTED)
    const farewell = this.#connections.close()
    await (this.#listener?.close(farewell) ?? farewell)
  }

  isConnected(): boolean {
    return this.#connections.size > 0
  }

  sendData(packet: Buffer): Promise<Buffer> {
    return this.#connections.sendPacket(packet)
  }

  /** Tells the peer of a settlement. No money moves by that, so a peer need not listen. */
  override async sendMoney(amount: string): Promise<void> {
    try {
      for (let left = BigInt(amount); left > 0n; left -= MAX_AMOUNT) {
        const part = { amount: (left < MAX_AMOUNT ? left : MAX_AMOUNT).toString() }
        await this.#connections.request((requestId) => serializeTransfer(part, requestId, []))
      }
    } catch (error) {
      if (!(error instanceof BtpError && error.message.includes(NO_TRANSFERS))) throw error
      if (!this.#hasNotedNoTransfers)
        this.#services.log.warn('the peer takes no transfers, so settlements are booked here only.')
      this.#hasNotedNoTransfers = true
    }
  }

  /** Sends a Message of a side protocol, and gives the contents of the Response. */
  sendMessage(protocolData: ProtocolData[]): Promise<ProtocolData[]> {
    return this.#connections.request((requestId) => serializeMessage(requestId, protocolData))
  }

  /** Answers Messages whose first entry has this name. */
  registerSideProtocol(name: string, handler: SideProtocol): void {
    this.#sideProtocols.set(name, handler)
  }

  getAdminInfo(): Promise<object> {
    return Promise.resolve({ connections: this.#connections.size })
  }

  #createDialler(server: URL): Dialler {
    const { btpAccount, btpToken, btpAuthFlags, reconnectInterval, reconnectIntervals } = this.#options
    if ((server.username || server.password) && (btpAccount ?? btpToken) !== undefined) {
      throw new InvalidOptionsError([
        { path: ['server'], message: 'holds credentials, so btpAccount and btpToken must be left out.' },
      ])
    }
    // As with ilp-plugin-btp, the URL's credentials are sent as they stand, percent signs and all.
    const credentials = { auth_username: btpAccount ?? server.username, auth_token: btpToken ?? server.password }

    return new Dialler(
      {
        ...this.#options,
        authTimeout: Math.min(this.#options.authTimeout + circuitTimeMs(server.hostname), 2 ** 31 - 1),
        url: Object.assign(new URL(server), { username: '', password: '' }).href,
        auth: Object.entries({ auth: Buffer.alloc(0), ...credentials, ...btpAuthFlags }).map(([name, value]) =>
          entry(name, value),
        ),
        reconnectIntervals: reconnectIntervals ?? (reconnectInterval ? [reconnectInterval] : undefined),
        transport: this.#services.transport,
      },
      {
        log: this.#services.log,
        createConnection: (webSocket, socket) => this.#createConnection(webSocket, socket),
        onAuthenticated: (connection) => this.#add(connection),
        onRefused: (error) => this.#endConnecting(error),
      },
    )
  }

  #createListener(listener: NonNullable<BtpOptions['listener']>): Listener {
    const { secret } = listener
    if (secret === '') this.#services.log.warn('the listener has an empty secret, so anyone can use this account.')
    const isSecret = secretMatcher(secret)
    const takeOver = (webSocket: WebSocket, socket: Socket): void =>
      this.#add(this.#createConnection(webSocket, socket))
    return new Listener(
      { ...this.#options, ...listener },
      ['listener'],
      ({ token }) => (isSecret(token) ? takeOver : undefined),
      this.#services,
    )
  }

  #createConnection(webSocket: WebSocket, socket: Socket): Connection {
    return new Connection(webSocket, socket, this.#options, {
      log: this.#services.log,
      pacer: this.#pacer,
      onPacket: (packet) => this.handlePacket(packet),
      onRequest: (request) => this.#handleRequest(request),
      onClose: (connection) => this.#connections.remove(connection) && this.emit('disconnect'),
      substitute: () => this.#connections.anyOpen(),
    })
  }

  #add(connection: Connection): void {
    this.#connections.add(connection)
    this.#endConnecting()
    this.emit('connect')
  }

  #endConnecting(error?: Error): void {
    this.#connecting?.settle(error)
    this.#connecting = undefined
  }

  async #handleRequest({ type, data }: BtpMessagePacket | BtpTransferPacket): Promise<ProtocolData[]> {
    if (type === Type.TYPE_TRANSFER) {
      // A Transfer is only the peer's word. Booking it unasked would let the peer wipe out its own debt.
      if (!this.#options.acceptTransfers || this.moneyHandler === undefined)
        throw new Error(`${NO_TRANSFERS} is enabled.`)
      await this.moneyHandler(data.amount)
      return []
    }

    const packet = dataOf(data.protocolData, 'ilp')
    if (packet !== undefined) return [entry('ilp', await this.handlePacket(packet))]
    return (await this.#sideProtocols.get(data.protocolData[0]?.protocolName ?? '')?.(data.protocolData)) ?? []
  }
}
