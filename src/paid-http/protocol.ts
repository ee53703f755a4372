// What a shop and its customer say to each other.
import { isAddress } from '../kit/address.js'
import { MAX_AMOUNT, parseAmount } from '../kit/amount.js'

export const FULFILLMENT_HEADER = 'Pay-Fulfillment'

const MAX_ASSET_SCALE = 255

export type Amount = bigint | string | number

export interface Offer {
  readonly amount: bigint
  readonly address: string
  readonly condition: Buffer
  readonly assetCode: string
  readonly assetScale: number
}

export function readAmount(value: Amount, name: string): bigint {
  const amount = parseAmount(value)
  if (amount !== undefined && amount <= MAX_AMOUNT) return amount
  throw new TypeError(`${name} must be a whole number from 0 to ${MAX_AMOUNT}.`)
}

export function headersOf({ amount, address, condition, assetCode, assetScale }: Offer): Record<string, string> {
  return { Pay: `${amount} ${address} ${condition.toString('base64url')}`, 'Pay-Asset': `${assetCode} ${assetScale}` }
}

export function offerIn(headers: Headers): Offer | undefined {
  const [, amount, address = '', condition = ''] =
    /^([1-9]\d{0,19}) (\S+) ([\w-]{43})$/.exec(headers.get('Pay') ?? '') ?? []
  const [, assetCode, assetScale] = /^(\S+) (\d{1,3})$/.exec(headers.get('Pay-Asset') ?? '') ?? []
  // A `peer.` address would let the shop speak to our own connector in our name.
  if (amount === undefined || assetCode === undefined || !isAddress(address) || address.startsWith('peer.'))
    return undefined
  if (BigInt(amount) > MAX_AMOUNT || Number(assetScale) > MAX_ASSET_SCALE) return undefined
  return {
    amount: BigInt(amount),
    address,
    condition: Buffer.from(condition, 'base64url'),
    assetCode,
    assetScale: Number(assetScale),
  }
}

/** The data of the shop's F04 and F05: the amount that reached it, from which a customer learns the rate. */
export function writeArrival(amount: bigint): Buffer {
  const data = Buffer.alloc(8)
  data.writeBigUInt64BE(amount)
  return data
}

export const readArrival = (data: Buffer): bigint | undefined =>
  data.length === 8 ? data.readBigUInt64BE() : undefined
