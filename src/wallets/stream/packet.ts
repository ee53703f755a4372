// The STREAM libraries decrypt only asynchronously, or keep the result to themselves. Booking cannot wait for either.
import { createDecipheriv, createHmac } from 'node:crypto'
import { Reader } from 'oer-utils'

const IV_SIZE = 12
const TAG_SIZE = 16

export const hmac = (key: Buffer, message: Buffer | string): Buffer =>
  createHmac('sha256', key).update(message).digest()

export interface StreamHeader {
  readonly sequence: bigint
  /** In a Prepare, the least that the sender wants to arrive. In a reply, what did. */
  readonly amount: bigint
}

/** The start of a STREAM packet (IL-RFC 29), or `undefined` if the data was not encrypted with this secret. */
export function readStreamHeader(sharedSecret: Buffer, data: Buffer): StreamHeader | undefined {
  try {
    const key = hmac(sharedSecret, 'ilp_stream_encryption')
    const cipher = createDecipheriv('aes-256-gcm', key, data.subarray(0, IV_SIZE), { authTagLength: TAG_SIZE })
    cipher.setAuthTag(data.subarray(IV_SIZE, IV_SIZE + TAG_SIZE))
    const reader = new Reader(Buffer.concat([cipher.update(data.subarray(IV_SIZE + TAG_SIZE)), cipher.final()]))
    // Its version and the type of its ILP packet.
    reader.skip(2)
    return { sequence: BigInt(reader.readVarUInt()), amount: BigInt(reader.readVarUInt()) }
  } catch {
    return undefined
  }
}
