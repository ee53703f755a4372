import { BigNumber } from 'bignumber.js'
import { parseAmount } from '../kit/amount.js'

/** The longest delay that a timer takes. */
const MAX_SETTING = 2 ** 31 - 1

export type Amount = bigint | string | number

export interface Fraction {
  readonly numerator: bigint
  readonly denominator: bigint
}

export function readAmount(value: Amount, name = 'the amount'): bigint {
  const amount = parseAmount(value)
  if (amount === undefined) throw new TypeError(`${name} must be a whole number, zero or more.`)
  return amount
}

export function readSetting(value: number, name: string): number {
  if (Number.isInteger(value) && value > 0 && value <= MAX_SETTING) return value
  throw new TypeError(`${name} must be a whole number from 1 to ${MAX_SETTING}.`)
}

/** Takes a number as the simple fraction that it was written as, so that `5 / 3` times three is five. */
export function readFraction(value: Amount, name: string): Fraction {
  if (!/^\d+(\.\d+)?(e[+-]?\d{1,2})?$/.test(String(value))) throw new TypeError(`${name} must be zero or more.`)
  const decimal = new BigNumber(String(value))
  const isSame = ([top, bottom]: [BigNumber, BigNumber]): boolean => top.toNumber() / bottom.toNumber() === value
  const [top, bottom] =
    [1e3, 1e6, 1e9, 1e12].map((limit) => decimal.toFraction(limit)).find(isSame) ?? decimal.toFraction()
  return { numerator: BigInt(top.toFixed()), denominator: BigInt(bottom.toFixed()) }
}
