import type { IlpPrepare } from 'ilp-packet'
import type { AccountInfo, Asset } from './account.js'
import type { Logger } from './logger.js'
import type { Plugin } from './plugin.js'
import type { Rate } from './rate.js'
import type { Refusal } from './refusal.js'
import type { Transport } from './transport.js'

/** Smallest units of the destination asset for one of the source asset, spread included. */
export interface Quote {
  readonly rate: Rate
  /** The connector uses the quote until then, or until `ratesChanged` is called. May be `Infinity`. */
  readonly validUntilMs: number
}

export interface PaymentReport {
  sourceAccount: string
  sourceAmount: string
  destinationAccount: string
  destinationAmount: string
}

/** A source of exchange rates. `connect` and `getRate` are enough; the rest is optional. */
export interface Backend {
  connect(): Promise<void>
  disconnect?(): Promise<void>
  /** Asked for every packet, unless the backend has `quote`. */
  getRate(sourceAccount: string, destinationAccount: string): Promise<number>
  /** An exact rate that the connector may keep. A refusal is kept too, until `ratesChanged` is called. */
  quote?(source: Asset, destination: Asset): Quote | Refusal
  /** Told of every fulfilled packet. */
  submitPayment?(payment: PaymentReport): Promise<void>
  /** Told of every packet that the next hop answered. */
  submitPacket?(packet: PaymentReport & { parsedPacket: IlpPrepare; result: Buffer }): Promise<void>
  /** Takes the body of `PUT /rates`. Throws `InvalidOptionsError` if it is not acceptable. */
  setRates?(body: unknown): void
  /** What keeps the backend from quoting some pair of the accounts' assets, for `/health`. */
  problems?(): string[]
}

/** The live accounts. `add` and `remove` fire once the list has changed. */
export interface AccountDirectory {
  getAccountIds(): string[]
  exists(accountId: string): boolean
  getInfo(accountId: string): AccountInfo
  getAssetCode(accountId: string): string | undefined
  getPlugin(accountId: string): Plugin
  getOwnAddress(): string
  getChildAddress(accountId: string): string
  on(event: 'add' | 'remove', listener: (accountId: string, plugin: Plugin) => void): unknown
  removeListener(event: 'add' | 'remove', listener: (accountId: string, plugin: Plugin) => void): unknown
}

export interface BackendServices {
  getInfo: (accountId: string) => AccountInfo
  accounts: AccountDirectory
  log: Logger
  transport: Transport
  /** Makes the connector forget the quotes that it keeps. */
  ratesChanged: () => void
}

/** The options are `backendConfig`, over the connector's `spread`. */
export type BackendConstructor = new (options: Record<string, unknown>, services: BackendServices) => Backend
