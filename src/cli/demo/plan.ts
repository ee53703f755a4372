// Who is in the demo. A connector or a customer more is an entry more.
import type { ConfigOptions } from '../../config/index.js'
import type { Asset } from '../../kit/account.js'

const USD: Asset = { assetCode: 'USD', assetScale: 6 }
const EUR: Asset = { assetCode: 'EUR', assetScale: 6 }
export const EUR_PER_USD = '0.92'

export const smallestUnits = (units: number, { assetScale }: Asset): bigint =>
  BigInt(Math.round(units * 10 ** assetScale))

const EDGE = { backend: 'one-to-one', spread: 0.001, defaultRoute: 'hub' }

/** Each has the address `test.<name>`, and its admin port if that is free. */
export const CONNECTORS = {
  west: { ...EDGE, adminApiPort: 7781 },
  hub: { backend: 'static', backendConfig: { rates: { USD: 1, EUR: EUR_PER_USD } }, spread: 0.002, adminApiPort: 7780 },
  east: { ...EDGE, adminApiPort: 7782 },
} satisfies Record<string, ConfigOptions>

export type ConnectorName = keyof typeof CONNECTORS

interface Terms {
  readonly asset: Asset
  /** How much either side may owe the other, in whole units. */
  readonly credit: number
}

export const PEERINGS: readonly (Terms & { readonly dialler: ConnectorName; readonly listener: ConnectorName })[] = [
  { dialler: 'west', listener: 'hub', asset: USD, credit: 100 },
  { dialler: 'east', listener: 'hub', asset: EUR, credit: 80 },
]

export const CUSTOMERS = {
  alice: { connector: 'west', asset: USD, credit: 1000 },
  carol: { connector: 'west', asset: USD, credit: 60 },
  arcade: { connector: 'hub', asset: USD, credit: 25 },
  kiosk: { connector: 'hub', asset: EUR, credit: 10 },
  radio: { connector: 'hub', asset: EUR, credit: 20 },
  shop: { connector: 'hub', asset: USD, credit: 50 },
  bob: { connector: 'east', asset: EUR, credit: 1000 },
  dave: { connector: 'east', asset: EUR, credit: 60 },
} satisfies Record<string, Terms & { connector: ConnectorName }>

export type CustomerName = keyof typeof CUSTOMERS

/** `funds` is in whole units. A connector with a wallet serves Open Payments. */
export const WALLETS = {
  erin: { connector: 'west', asset: USD, funds: 20 },
  frank: { connector: 'east', asset: EUR, funds: 0 },
} satisfies Record<string, { connector: ConnectorName; asset: Asset; funds: number }>

export type WalletName = keyof typeof WALLETS

/** Whoever owes this share of its credit settles. */
export const SETTLE_AT = 0.7
/** In whole units. */
export const LARGEST_PACKET = 2

export const addressOf = (name: CustomerName): string => `test.${CUSTOMERS[name].connector}.${name}`

export const namesIn = <Name extends string>(table: Record<Name, unknown>): Name[] => Object.keys(table) as Name[]
