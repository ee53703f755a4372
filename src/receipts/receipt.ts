// STREAM receipts (IL-RFC 39): version (1 byte), nonce (16), stream id (1), total received (8), HMAC (32).
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto'
import { HttpError } from '../kit/http.js'

const VERSION = 1
const NONCE_SIZE = 16
const EXPIRY_SIZE = 6
const NONCE_AT = 1
const STREAM_ID_AT = 17
const TOTAL_AT = 18
const HMAC_AT = 26
const RECEIPT_SIZE = 58
const BASE64 = /^[\w+/-]*={0,2}$/

export interface Receipt {
  readonly nonce: Buffer
  readonly streamId: number
  readonly totalReceived: bigint
}

/** A nonce starts with the time at which its receipts go stale, so nonces sort in the order that they expire in. */
export function createNonce(expiresAtMs: number): Buffer {
  const nonce = randomBytes(NONCE_SIZE)
  nonce.writeUIntBE(expiresAtMs, 0, EXPIRY_SIZE)
  return nonce
}

export const isExpired = (nonce: Buffer): boolean => nonce.readUIntBE(0, EXPIRY_SIZE) <= Date.now()

export const secretFor = (seed: Buffer, nonce: Buffer): Buffer =>
  createHmac('sha256', seed).update('receipt secret').update(nonce).digest()

function decode(text: string): Buffer {
  return Buffer.from(BASE64.test(text) ? text : '', 'base64')
}

/** Throws unless the receipt was signed with a secret from this seed. Text is read as base64. */
export function authenticate(receipt: Buffer | string, seed: Buffer): Receipt {
  const bytes = typeof receipt === 'string' ? decode(receipt.trim()) : receipt
  if (bytes.length !== RECEIPT_SIZE || bytes[0] !== VERSION) {
    throw new HttpError(400, 'this is not a base64 STREAM receipt of version 1.')
  }

  const nonce = bytes.subarray(NONCE_AT, STREAM_ID_AT)
  const hmac = createHmac('sha256', secretFor(seed, nonce)).update(bytes.subarray(0, HMAC_AT)).digest()
  if (!timingSafeEqual(hmac, bytes.subarray(HMAC_AT))) throw new HttpError(400, 'the receipt is not authentic.')
  return { nonce, streamId: bytes.readUInt8(STREAM_ID_AT), totalReceived: bytes.readBigUInt64BE(TOTAL_AT) }
}
