import type { Logger } from './logger.js'
import type { KeyValueStore } from './store.js'

export type DataHandler = (data: Buffer) => Promise<Buffer>
export type MoneyHandler = (amount: string) => Promise<void>

/** A link to one counterparty: the Ledger Plugin Interface 2 of IL-RFC 24. */
export interface Plugin {
  connect(options?: { timeout?: number }): Promise<void>
  disconnect(): Promise<void>
  isConnected(): boolean
  sendData(data: Buffer): Promise<Buffer>
  sendMoney(amount: string): Promise<void>
  registerDataHandler(handler: DataHandler): void
  deregisterDataHandler(): void
  registerMoneyHandler(handler: MoneyHandler): void
  deregisterMoneyHandler(): void
  on?(event: 'connect' | 'disconnect' | 'error', listener: (error?: unknown) => void): unknown
  removeListener?(event: 'connect' | 'disconnect' | 'error', listener: (error?: unknown) => void): unknown
  /** Answers `GET /accounts/:id`. */
  getAdminInfo?(): Promise<unknown>
  /** Answers `POST /accounts/:id`. */
  sendAdminInfo?(info: object): Promise<unknown>
}

export interface PluginServices {
  /** The connector's store, under keys that start with the account's id. */
  store: KeyValueStore
  log: Logger
}

export type PluginConstructor = new (options: Record<string, unknown>, services: PluginServices) => Plugin
