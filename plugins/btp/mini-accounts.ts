import { hash } from 'node:crypto'
import type { Socket } from 'node:net'
import { type ProtocolData, serializeMessage, Type } from 'btp-packet'
import { fetch as fetchIldcp, type IldcpResponse, serializeIldcpResponse } from 'ilp-protocol-ildcp'
import type { WebSocket } from 'ws'
import { z } from 'zod'
import {
  BasePlugin,
  type DataHandler,
  type Endpoint,
  option,
  type Paced,
  Pacer,
  parseLenientOptions,
  type PluginServices,
  Prepare,
  Refusal,
} from '../../src/kit/index.js'
import { Connection, type ConnectionOwner } from './connection.js'
import { Connections } from './connections.js'
import { Listener } from './listener.js'
import { LIMITS, LISTENER } from './options.js'
import { dataOf, entry, NO_TRANSFERS } from './protocol.js'

const NO_SUCH_CLIENT = new Refusal('F02', 'no client with this address is connected.').toError()

function isPattern(text: string): boolean {
  try {
    return Boolean(new RegExp(text))
  } catch {
    return false
  }
}

export const OPTIONS = {
  ...LIMITS,
  ...LISTENER,
  maxUnauthenticated: option.integer(1, 100_000).default(1024),
  maxBufferedBytes: option.integer(64 * 1024, 2 ** 30).default(1024 * 1024),
  maxClients: option.integer(1, 1_000_000).default(20_000),
  maxConnections: option.integer(1, 10_000).default(4),
  allowedOrigins: z.array(option.text().refine(isPattern, 'must be a regular expression.')).default([]),
}

/** For a plugin built on this one that tells its clients apart. A client's name is the last segment of its address. */
export interface ClientHooks {
  onConnect(name: string): void
  onMessage(name: string, request: ProtocolData[]): Promise<ProtocolData[]>
  fromClient(name: string, packet: Buffer, next: DataHandler): Promise<Buffer>
  toClient(name: string, packet: Buffer, next: DataHandler): Promise<Buffer>
}

/**
 * Any number of BTP clients on one account. Anyone may connect, and is given the address that belongs to its token.
 * They share the account's balance and limits.
 */
export default class MiniAccountsPlugin extends BasePlugin implements Paced {
  readonly endpoint: Endpoint | undefined
  readonly isPaced = true
  readonly #options
  readonly #services: PluginServices
  readonly #listener: Listener
  readonly #pacer = new Pacer()
  /** By the last segment of their address. */
  readonly #clients = new Map<string, Connections>()
  readonly #hooks: ClientHooks | undefined
  #account: IldcpResponse | undefined

  constructor(options: Record<string, unknown>, services: PluginServices, hooks?: ClientHooks) {
    super()
    this.#hooks = hooks
    this.#options = parseLenientOptions(OPTIONS, options, services.log)
    this.#services = services

    // Any web page can make its visitor's browser connect, so pages are let in only by name.
    const origins = this.#options.allowedOrigins.map((pattern) => new RegExp(pattern))
    const verifyClient = ({ origin }: { origin?: string }): boolean =>
      origin === undefined || origins.some((pattern) => pattern.test(origin))
    const wsOpts = { verifyClient, ...this.#options.wsOpts }

    this.#listener = new Listener(
      { ...this.#options, wsOpts },
      [],
      ({ token }) => {
        const name = hash('sha256', token, 'base64url')
        const hasRoom = this.#clients.has(name) || this.#clients.size < this.#options.maxClients
        return token.length > 0 && hasRoom ? (webSocket, socket) => this.#admit(name, webSocket, socket) : undefined
      },
      services,
    )
    this.endpoint = this.#listener.endpoint
  }

  async connect(): Promise<void> {
    const account = await fetchIldcp((packet) => this.handlePacket(packet))
    await this.#listener.open()
    this.#account = account
    this.emit('connect')
  }

  async disconnect(): Promise<void> {
    this.#account = undefined
    await this.#listener.close(Promise.all([...this.#clients.values()].map((client) => client.close())))
    this.emit('disconnect')
  }

  isConnected(): boolean {
    return this.#account !== undefined
  }

  reaches(packet: Buffer): boolean {
    return this.#clients.has(this.#recipientOf(packet))
  }

  sendData(packet: Buffer): Promise<Buffer> {
    const name = this.#recipientOf(packet)
    const client = this.#clients.get(name)
    if (client === undefined) return Promise.reject(NO_SUCH_CLIENT)
    return this.#hooks?.toClient(name, packet, (passed) => client.sendPacket(passed)) ?? client.sendPacket(packet)
  }

  hasClient(name: string): boolean {
    return this.#clients.has(name)
  }

  /** Sends one client a Message of a side protocol, and gives the contents of the Response. */
  sendMessage(name: string, protocolData: ProtocolData[]): Promise<ProtocolData[]> {
    const client = this.#clients.get(name)
    return client?.request((requestId) => serializeMessage(requestId, protocolData)) ?? Promise.reject(NO_SUCH_CLIENT)
  }

  getAdminInfo(): Promise<object> {
    return Promise.resolve({ clients: this.#clients.size })
  }

  #recipientOf(packet: Buffer): string {
    const prepare = Prepare.parse(packet)
    const stem = `${this.#account?.clientAddress ?? ''}.`
    const rest =
      prepare.kind === 'prepare' && prepare.destination.startsWith(stem) ? prepare.destination.slice(stem.length) : ''
    return rest.split('.', 1)[0] ?? ''
  }

  #admit(name: string, webSocket: WebSocket, socket: Socket): void {
    const client = this.#clients.get(name) ?? new Connections(this.#options.maxConnections)
    const owner: ConnectionOwner = {
      log: this.#services.log,
      pacer: this.#pacer,
      onPacket: (packet) => this.#handleFrom(name, packet),
      onRequest: async ({ type, data }) => {
        if (type === Type.TYPE_TRANSFER) throw new Error(`${NO_TRANSFERS} is enabled.`)
        const packet = dataOf(data.protocolData, 'ilp')
        if (packet === undefined) return this.#hooks?.onMessage(name, data.protocolData) ?? []
        return [entry('ilp', await this.#handleFrom(name, packet))]
      },
      onClose: (connection) => client.remove(connection) && this.#clients.delete(name),
      substitute: () => this.#clients.get(name)?.anyOpen(),
    }
    client.add(new Connection(webSocket, socket, this.#options, owner))
    this.#clients.set(name, client)
    this.#hooks?.onConnect(name)
  }

  #handleFrom(name: string, packet: Buffer): Promise<Buffer> {
    const prepare = Prepare.parse(packet)
    const account = this.#account
    if (account === undefined || prepare.kind !== 'prepare' || prepare.destination !== 'peer.config')
      return this.#hooks?.fromClient(name, packet, (passed) => this.handlePacket(passed)) ?? this.handlePacket(packet)
    return Promise.resolve(serializeIldcpResponse({ ...account, clientAddress: `${account.clientAddress}.${name}` }))
  }
}
