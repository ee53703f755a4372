// The spellings that have to be understood before the SDK is loaded.
import { createHash } from 'node:crypto'

const ALPHABET = '123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz'
const PUBLIC_KEY_PREFIX = Buffer.from([0xcb, 1, 1])
const PRIVATE_KEY_PREFIX = Buffer.from([0x5a, 1])
const NUMBER_BYTES = 32

/** Of the curve Pallas. */
const FIELD_ORDER = 0x40000000000000000000000000000000224698fc094cf91b992d30ed00000001n
const CURVE_ORDER = 0x40000000000000000000000000000000224698fc0994a8dd8c46eb2100000001n

/** A public key as the chain stores it. */
export interface Point {
  readonly x: bigint
  readonly isOdd: boolean
}

const sha256 = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest()
const toBytes = (value: bigint): Buffer =>
  Buffer.from(value.toString(16).padStart(2 * NUMBER_BYTES, '0'), 'hex').reverse()
export const toNumber = (littleEndian: Buffer): bigint =>
  BigInt(`0x0${Buffer.from(littleEndian).reverse().toString('hex')}`)

/** Base58Check, for bytes that do not start with zero. */
function encode(...parts: Buffer[]): string {
  const bytes = Buffer.concat(parts)
  const checksum = sha256(sha256(bytes)).subarray(0, 4)
  let text = ''
  for (let rest = BigInt(`0x${bytes.toString('hex')}${checksum.toString('hex')}`); rest > 0n; rest /= 58n)
    text = ALPHABET.charAt(Number(rest % 58n)) + text
  return text
}

/** The bytes after the prefix. It checks nothing: callers encode the result again, and compare. */
function decode(text: string, prefix: Buffer): Buffer {
  const value = Array.from(text).reduce((sum, digit) => sum * 58n + BigInt(ALPHABET.indexOf(digit)), 0n)
  return Buffer.from(value.toString(16), 'hex').subarray(prefix.length)
}

export const addressOf = ({ x, isOdd }: Point): string => encode(PUBLIC_KEY_PREFIX, toBytes(x), Buffer.of(+isOdd))

export function pointOf(address: string): Point {
  const bytes = decode(address, PUBLIC_KEY_PREFIX)
  return { x: toNumber(bytes.subarray(0, NUMBER_BYTES)), isOdd: bytes[NUMBER_BYTES] === 1 }
}

/** Whether x³ + 5 has a square root, by Euler's criterion. */
function isOnCurve(x: bigint): boolean {
  let [power, base] = [1n, (x ** 3n + 5n) % FIELD_ORDER]
  for (let exponent = (FIELD_ORDER - 1n) / 2n; exponent > 0n; exponent >>= 1n) {
    if (exponent & 1n) power = (power * base) % FIELD_ORDER
    base = (base * base) % FIELD_ORDER
  }
  return x < FIELD_ORDER && power === 1n
}

export function isAddress(text: string): boolean {
  if (!/^B62[1-9A-Za-z]{52}$/.test(text)) return false
  const point = pointOf(text)
  return addressOf(point) === text && isOnCurve(point.x)
}

const spellKey = (scalar: bigint): string => encode(PRIVATE_KEY_PREFIX, toBytes(scalar))

export const privateKeyFrom = (entropy: Buffer): string => spellKey((toNumber(entropy) % (CURVE_ORDER - 1n)) + 1n)

export function isPrivateKey(text: string): boolean {
  if (!/^EK[1-9A-Za-z]{50}$/.test(text)) return false
  const scalar = toNumber(decode(text, PRIVATE_KEY_PREFIX).subarray(0, NUMBER_BYTES))
  return scalar > 0n && scalar < CURVE_ORDER && spellKey(scalar) === text
}
