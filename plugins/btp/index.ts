import { EventEmitter } from 'node:events'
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
  type DataHandler,
  InvalidOptionsError,
  type Logger,
  MAX_AMOUNT,
  type MoneyHandler,
  type Plugin,
  type PluginServices,
  Refusal,
  secretMatcher,
} from '../../src/kit/index.js'
import { Acceptor } from './acceptor.js'
import { Connection, type ConnectionOwner } from './connection.js'
import { Dialler } from './dialler.js'
import { Listener } from './listener.js'
import { type BtpOptions, readBtpOptions } from './options.js'
import { BtpError, dataOf, entry } from './protocol.js'

const NOT_CONNECTED = new Refusal('T01', 'the peer is not connected.').toError()
const CONGESTED = new Refusal('T02', 'the peer is not reading what it is sent.').toError()
const NO_DATA = Buffer.alloc(0)

/** How ilp-plugin-btp begins its answer to a Transfer. Saying the same lets each recognise the other. */
const NO_TRANSFERS = 'No sendMoney functionality'

export type SideProtocol = (request: ProtocolData[]) => Promise<ProtocolData[]>

function fault(path: string[], message: string): never {
  throw new InvalidOptionsError([{ path, message }])
}

/** A BTP 2.0 link (IL-RFC 23) to one peer, as its client, its server or both, with ilp-plugin-btp's options. */
export default class BtpPlugin extends EventEmitter implements Plugin {
  static readonly version = 2

  readonly #options: BtpOptions
  readonly #log: Logger
  readonly #dialler: Dialler | undefined
  readonly #listener: Listener | undefined
  readonly #sideProtocols = new Map<string, SideProtocol>()
  /** Newest first: after a reconnect, the older connection is the one that may be dead without our knowing. */
  #connections: Connection[] = []
  #connecting: { promise: Promise<void>; settle: (error?: Error) => void } | undefined
  #dataHandler: DataHandler | undefined
  #moneyHandler: MoneyHandler | undefined
  #hasNotedNoTransfers = false

  readonly #owner: ConnectionOwner

  constructor(options: Record<string, unknown>, { log }: PluginServices) {
    super()
    this.#options = readBtpOptions(options, log)
    this.#log = log
    this.#owner = {
      log,
      onPacket: (packet) => this.#handlePacket(packet),
      onRequest: (request) => this.#handleRequest(request),
      onClose: (connection) => this.#remove(connection),
      substituteFor: () => this.#connections.find(({ wire }) => wire.isOpen),
    }

    const { server, listener } = this.#options
    if (server === undefined && listener === undefined) fault([], 'needs a server to dial, or a listener.')
    this.#dialler = server && this.#createDialler(server)
    this.#listener = listener && this.#createListener(listener)
  }

  /** A listener is ready once its port is open, and a client once it has authenticated. */
  async connect(): Promise<void> {
    await this.#listener?.open()
    this.#dialler?.start()
    if (this.#listener !== undefined || this.isConnected()) return

    if (this.#connecting === undefined) {
      let settle!: (error?: Error) => void
      const promise = new Promise<void>((resolve, reject) => (settle = (error) => (error ? reject(error) : resolve())))
      this.#connecting = { promise, settle }
    }
    await this.#connecting.promise
  }

  async disconnect(): Promise<void> {
    this.#listener?.close()
    this.#dialler?.stop()
    this.#endConnecting(NOT_CONNECTED)
    await Promise.all(this.#connections.map(({ wire }) => wire.close()))
  }

  isConnected(): boolean {
    return this.#connections.length > 0
  }

  sendData(packet: Buffer): Promise<Buffer> {
    const connection = this.#choose()
    return connection instanceof Error ? Promise.reject(connection) : connection.sendPacket(packet)
  }

  /** Tells the peer of a settlement. No money moves by that, so a peer need not listen. */
  async sendMoney(amount: string): Promise<void> {
    try {
      for (let left = BigInt(amount); left > 0n; left -= MAX_AMOUNT) {
        const part = { amount: (left < MAX_AMOUNT ? left : MAX_AMOUNT).toString() }
        await this.#request((requestId) => serializeTransfer(part, requestId, []))
      }
    } catch (error) {
      if (!(error instanceof BtpError && error.message.includes(NO_TRANSFERS))) throw error
      if (!this.#hasNotedNoTransfers)
        this.#log.warn('the peer takes no transfers, so settlements are booked here only.')
      this.#hasNotedNoTransfers = true
    }
  }

  /** Sends a Message of a side protocol, and gives the contents of the Response. */
  sendMessage(protocolData: ProtocolData[]): Promise<ProtocolData[]> {
    return this.#request((requestId) => serializeMessage(requestId, protocolData))
  }

  /** Answers Messages whose first entry has this name. */
  registerSideProtocol(name: string, handler: SideProtocol): void {
    this.#sideProtocols.set(name, handler)
  }

  registerDataHandler(handler: DataHandler): void {
    if (this.#dataHandler !== undefined) throw new Error('a data handler is already registered.')
    this.#dataHandler = handler
  }

  deregisterDataHandler(): void {
    this.#dataHandler = undefined
  }

  registerMoneyHandler(handler: MoneyHandler): void {
    if (this.#moneyHandler !== undefined) throw new Error('a money handler is already registered.')
    this.#moneyHandler = handler
  }

  deregisterMoneyHandler(): void {
    this.#moneyHandler = undefined
  }

  getAdminInfo(): Promise<object> {
    return Promise.resolve({ connections: this.#connections.length })
  }

  #createDialler(server: URL): Dialler {
    const { btpAccount, btpToken, btpAuthFlags, ca, maxFrameBytes, reconnectInterval, reconnectIntervals } =
      this.#options
    if ((server.username || server.password) && (btpAccount ?? btpToken) !== undefined) {
      fault(['server'], 'holds credentials, so btpAccount and btpToken must be left out.')
    }
    // As with ilp-plugin-btp, the URL's credentials are sent as they stand, percent signs and all.
    const auth = {
      auth: NO_DATA,
      auth_username: btpAccount ?? server.username,
      auth_token: btpToken ?? server.password,
      ...btpAuthFlags,
    }

    return new Dialler(
      {
        ...this.#options,
        url: Object.assign(new URL(server), { username: '', password: '' }).href,
        auth: Object.entries(auth).map(([name, value]) => entry(name, value)),
        reconnectIntervals: reconnectIntervals ?? (reconnectInterval ? [reconnectInterval] : undefined),
        webSocket: { maxPayload: maxFrameBytes, ...(ca && { ca }) },
      },
      {
        log: this.#log,
        createConnection: (webSocket, socket) => this.#createConnection(webSocket, socket),
        onAuthenticated: (connection) => this.#add(connection),
        onRefused: (error) => this.#endConnecting(error),
      },
    )
  }

  #createListener({ secret, tls, wsOpts, ...listener }: NonNullable<BtpOptions['listener']>): Listener {
    const { port = listener.port, host = listener.host, server, ...serverOptions } = wsOpts
    if (port === undefined) fault(['listener', 'port'], 'is required.')
    if (secret === '') this.#log.warn('the listener has an empty secret, so anyone can use this account.')

    const isSecret = secretMatcher(secret)
    const acceptor = new Acceptor({ ...serverOptions, maxPayload: this.#options.maxFrameBytes }, ({ token }) =>
      isSecret(token) ? (webSocket, socket) => this.#add(this.#createConnection(webSocket, socket)) : undefined,
    )
    return new Listener({ ...this.#options, port, host, tls, server }, acceptor, this.#log)
  }

  #createConnection(webSocket: WebSocket, socket: Socket): Connection {
    return new Connection(webSocket, socket, this.#options, this.#owner)
  }

  #add(connection: Connection): void {
    this.#connections = [connection, ...this.#connections]
    for (const { wire } of this.#connections.splice(this.#options.maxConnections)) void wire.close()
    this.#endConnecting()
    this.emit('connect')
  }

  #remove(connection: Connection): void {
    if (!this.#connections.includes(connection)) return
    this.#connections = this.#connections.filter((other) => other !== connection)
    if (this.#connections.length === 0) this.emit('disconnect')
  }

  #endConnecting(error?: Error): void {
    this.#connecting?.settle(error)
    this.#connecting = undefined
  }

  #choose(): Connection | Error {
    let obstacle = NOT_CONNECTED
    for (const connection of this.#connections) {
      if (!connection.wire.isOpen) continue
      if (!connection.wire.isCongested) return connection
      obstacle = CONGESTED
    }
    return obstacle
  }

  #request(serialize: (requestId: number) => Buffer): Promise<ProtocolData[]> {
    const connection = this.#choose()
    return connection instanceof Error ? Promise.reject(connection) : connection.request(serialize)
  }

  #handlePacket(packet: Buffer): Promise<Buffer> {
    try {
      if (this.#dataHandler === undefined) throw new Error('no request handler registered')
      return Promise.resolve(this.#dataHandler(packet))
    } catch (error) {
      return Promise.reject(error as Error)
    }
  }

  async #handleRequest({ type, data }: BtpMessagePacket | BtpTransferPacket): Promise<ProtocolData[]> {
    if (type === Type.TYPE_TRANSFER) {
      // A Transfer is only the peer's word. Booking it unasked would let the peer wipe out its own debt.
      if (!this.#options.acceptTransfers || this.#moneyHandler === undefined)
        throw new Error(`${NO_TRANSFERS} is enabled.`)
      await this.#moneyHandler(data.amount)
      return []
    }

    const packet = dataOf(data.protocolData, 'ilp')
    if (packet !== undefined) return [entry('ilp', await this.#handlePacket(packet))]
    return (await this.#sideProtocols.get(data.protocolData[0]?.protocolName ?? '')?.(data.protocolData)) ?? []
  }
}
