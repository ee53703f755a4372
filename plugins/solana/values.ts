// The spellings that have to be understood before the SDK is loaded.
import type { Address } from '@solana/kit'

const DIGITS = '123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz'

export const SYSTEM_PROGRAM = '11111111111111111111111111111111' as Address

/** `undefined` unless the text is base58 for just that many bytes, which have no other spelling. */
export function readBase58(text: string, size: number): Buffer | undefined {
  if (text.length > size * 2) return undefined
  let value = 0n
  for (const character of text) {
    const digit = DIGITS.indexOf(character)
    if (digit === -1) return undefined
    value = value * 58n + BigInt(digit)
  }
  const hex = value === 0n ? '' : value.toString(16)
  const leadingZeros = text.search(/[^1]|$/)
  if (leadingZeros + Math.ceil(hex.length / 2) !== size) return undefined
  return Buffer.from(hex.padStart(size * 2, '0'), 'hex')
}

export const parseAddress = (text: string): Address | undefined =>
  text !== SYSTEM_PROGRAM && readBase58(text, 32) ? (text as Address) : undefined

export function bytesOf(address: string): Buffer {
  const bytes = readBase58(address, 32)
  if (bytes === undefined) throw new Error('that is no address on Solana.')
  return bytes
}

export const isU64 = (value: bigint): boolean => BigInt.asUintN(64, value) === value

export function u64(value: bigint | number): Buffer {
  if (!isU64(BigInt(value))) throw new Error('the amount does not fit in the 64 bits of a Solana token.')
  const bytes = Buffer.alloc(8)
  bytes.writeBigUInt64LE(BigInt(value))
  return bytes
}

export const u32 = (value: number): Buffer => u64(value).subarray(0, 4)
