import { createPrivateKey, createPublicKey, type KeyObject, verify } from 'node:crypto'
import { readBase58 } from './values.js'

const FIELD_PRIME = 2n ** 255n - 19n
/** What comes before the seed in PKCS #8. */
const PRIVATE_KEY_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')

export interface Keypair {
  /** The seed, and then the public key. */
  readonly bytes: Buffer
  readonly privateKey: KeyObject
}

function readByteList(text: string): Buffer | undefined {
  const numbers = /^\[[\d\s,]+\]$/.test(text) ? (text.match(/\d+/g) ?? []).map(Number) : []
  return numbers.length === 64 && numbers.every((number) => number < 256) ? Buffer.from(numbers) : undefined
}

/** As solana-keygen writes it, or in base58 as wallets export it. Its two halves must belong together. */
export function parseKeypair(text: string): Keypair | undefined {
  const bytes = readByteList(text) ?? readBase58(text, 64)
  if (bytes === undefined) return undefined
  const key = Buffer.concat([PRIVATE_KEY_PREFIX, bytes.subarray(0, 32)])
  const privateKey = createPrivateKey({ key, format: 'der', type: 'pkcs8' })
  const isPair = privateKey.export({ format: 'jwk' }).x === bytes.toString('base64url', 32)
  return isPair ? { bytes, privateKey } : undefined
}

/** True of the eight points of small order, and of a y that is not reduced. */
function isWeakPoint(point: Buffer): boolean {
  const y = BigInt.asUintN(255, BigInt(`0x${Buffer.from(point).reverse().toString('hex')}`))
  const square = y * y
  // Orders 1 and 2 have y² = 1, and order 4 has y = 0. The last factor says that doubling gives y = 0: order 8.
  const product = y * (square - 1n) * (121_665n * square * square - 121_666n * (2n * square - 1n))
  return y >= FIELD_PRIME || product % FIELD_PRIME === 0n
}

/** As Solana's precompile does. Node.js alone accepts weak points, with which a payer could sign what is never paid. */
export function verifyStrictly(message: Buffer, signature: Buffer, publicKey: Buffer): boolean {
  if (isWeakPoint(publicKey) || isWeakPoint(signature.subarray(0, 32))) return false
  const key = createPublicKey({
    key: { kty: 'OKP', crv: 'Ed25519', x: publicKey.toString('base64url') },
    format: 'jwk',
  })
  return verify(null, message, key, signature)
}
