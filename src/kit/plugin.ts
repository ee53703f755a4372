import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Asset } from './account.js'
import type { Awaitable } from './awaitable.js'
import type { Deadlines } from './deadlines.js'
import type { Logger } from './logger.js'
import type { KeyValueStore } from './store.js'
import type { Transport } from './transport.js'

export type DataHandler = (data: Buffer) => Promise<Buffer>
/** With an `id`, the settlement is credited once however often it is handed over, and may be at any `scale`. */
export type MoneyHandler = (amount: string, source?: { readonly id?: string; readonly scale?: number }) => Promise<void>

/** Takes an account's ILP packets over HTTP. */
export interface PacketEndpoint {
  /** A token that always names this account, for `POST /ilp`. */
  readonly staticToken: string | undefined
  readonly takesJwts: boolean
  /** Whether Fulfills come as requests of their own. The listener then lets no new connection wait. */
  readonly takesCallbacks?: boolean
  accepts(token: string): Awaitable<boolean>
  /** Gets only requests whose token it has accepted. */
  serve(request: IncomingMessage, response: ServerResponse): void
}

/** Takes over a WebSocket. It calls `welcome` once the peer has authenticated, or else the socket is closed. */
export type Upgrade = (request: IncomingMessage, head: Buffer, welcome: () => void) => void

/** What the public listener serves for an account. */
export interface Endpoint {
  /** At `/accounts/:id/ilp`. */
  readonly packets?: PacketEndpoint
  /** At `/accounts/:id/btp`. */
  readonly upgrade?: Upgrade
  /** The token that names this account to a BTP client at `/`. Only the built-in `btp` plugin is served there. */
  readonly rootToken?: string | undefined
}

/** A link to one counterparty: the Ledger Plugin Interface 2 of IL-RFC 24. */
export interface Plugin {
  connect(options?: { timeout?: number }): Promise<void>
  disconnect(): Promise<void>
  isConnected(): boolean
  sendData(data: Buffer): Promise<Buffer>
  /** An exception leaves the outcome unknown, unless it has `isNotSent: true`. */
  sendMoney(amount: string): Promise<void>
  /**
   * Takes the place of `sendMoney`. It is called with the same id, also after a restart, until it resolves, and pays
   * once for that id. The amount is in the account's units.
   */
  sendSettlement?(id: string, amount: string): Promise<void>
  /** The scale of the ledger that `sendSettlement` pays on. Anything smaller stays in the account's balance. */
  readonly settlementScale?: number | undefined
  registerDataHandler(handler: DataHandler): void
  deregisterDataHandler(): void
  registerMoneyHandler(handler: MoneyHandler): void
  deregisterMoneyHandler(): void
  on?(event: 'connect' | 'disconnect' | 'error', listener: (error?: unknown) => void): unknown
  removeListener?(event: 'connect' | 'disconnect' | 'error', listener: (error?: unknown) => void): unknown
  /** For a plugin with many clients. If it says no, another instance of a cluster is asked to send the packet. */
  reaches?(packet: Buffer): boolean
  readonly endpoint?: Endpoint | undefined
  /** Answers `GET /accounts/:id`. */
  getAdminInfo?(): Promise<unknown>
  /** Answers `POST /accounts/:id`. */
  sendAdminInfo?(info: object): Promise<unknown>
}

/** Writes the value only if the key still holds what is expected. Says whether it did. */
export type Swap = (key: string, expected: string | undefined, value: string) => Promise<boolean>

export interface PluginServices {
  /** The account's asset. */
  asset: Asset
  /** The connector's store, under keys that start with the account's id. */
  store: KeyValueStore
  /** Present only in a cluster, where this account's plugin runs on every instance and all of them use `store`. */
  swap?: Swap
  /** Takes a name for this account for good, unless another account has it. Absent where there are no others. */
  reserve?: (name: string) => Promise<boolean>
  log: Logger
  deadlines: Deadlines
  transport: Transport
  /** The connector's address, or the empty string until the parent has assigned one. */
  ownAddress: () => string
  /** The account's URL on the public listener. Absent if there is no such listener. */
  accountUrl: (() => string) | undefined
}

export type PluginConstructor = new (options: Record<string, unknown>, services: PluginServices) => Plugin
