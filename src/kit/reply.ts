import { isAddress } from './address.js'
import { readLength, sizeOfField, sizeOfLength, writeLength } from './oer.js'
import { CODE_SIZE, HASH_SIZE, MAX_DATA_SIZE, MAX_MESSAGE_SIZE, TYPE_FULFILL, TYPE_REJECT } from './packet-format.js'
import { Refusal } from './refusal.js'

/** How a Prepare ended: with a packet from further on, or with our own refusal. */
export type Reply = Fulfill | Reject | Refusal

/** A view of a well-formed Fulfill. Whether it matches a condition is for `Prepare.isFulfilledBy` to say. */
export class Fulfill {
  readonly kind = 'fulfill'

  constructor(
    readonly bytes: Buffer,
    private readonly fulfillmentOffset: number,
  ) {}

  get fulfillment(): Buffer {
    return this.bytes.subarray(this.fulfillmentOffset, this.fulfillmentOffset + HASH_SIZE)
  }

  get data(): Buffer {
    return fieldAt(this.bytes, this.fulfillmentOffset + HASH_SIZE)
  }
}

/** A view of a well-formed Reject. */
export class Reject {
  readonly kind = 'reject'

  constructor(
    readonly bytes: Buffer,
    readonly code: string,
    readonly triggeredBy: string,
    private readonly messageOffset: number,
  ) {}

  /** Puts a refusal on the wire in the name of `triggeredBy`. */
  static from({ code, message, data }: Refusal, triggeredBy: string): Reject {
    // A character takes up to three bytes, so this cut fits the limit without counting them.
    if (message.length * 3 > MAX_MESSAGE_SIZE) message = message.slice(0, MAX_MESSAGE_SIZE / 3)
    const messageSize = Buffer.byteLength(message)
    const size = CODE_SIZE + sizeOfField(triggeredBy.length) + sizeOfField(messageSize) + sizeOfField(data.length)

    const bytes = Buffer.allocUnsafe(1 + sizeOfField(size))
    bytes[0] = TYPE_REJECT
    let offset = writeLength(bytes, 1, size)
    for (let index = 0; index < CODE_SIZE; index++) bytes[offset++] = code.charCodeAt(index)
    offset = writeLength(bytes, offset, triggeredBy.length)
    const messageOffset = offset + bytes.write(triggeredBy, offset, 'latin1')
    offset = writeLength(bytes, messageOffset, messageSize)
    offset += bytes.write(message, offset)
    bytes.set(data, writeLength(bytes, offset, data.length))
    return new Reject(bytes, code, triggeredBy, messageOffset)
  }

  get message(): string {
    return fieldAt(this.bytes, this.messageOffset).toString()
  }

  get data(): Buffer {
    const messageSize = readLength(this.bytes, this.messageOffset, this.bytes.length)
    return fieldAt(this.bytes, this.messageOffset + sizeOfField(messageSize))
  }
}

const NOT_A_REPLY = new Refusal('F00', 'the reply to the packet was neither a Fulfill nor a Reject.')

/** Reads whatever a plugin or a middleware answered. Anything but a well-formed reply becomes a refusal. */
export function parseReply(bytes: unknown): Reply {
  if (!Buffer.isBuffer(bytes)) return NOT_A_REPLY
  const size = readLength(bytes, 1, bytes.length)
  if (size < 0) return NOT_A_REPLY

  const start = 1 + sizeOfLength(size)
  if (bytes[0] === TYPE_FULFILL) return parseFulfill(bytes, start, start + size)
  return bytes[0] === TYPE_REJECT ? parseReject(bytes, start, start + size) : NOT_A_REPLY
}

function parseFulfill(bytes: Buffer, start: number, end: number): Reply {
  const dataSize = readLength(bytes, start + HASH_SIZE, end)
  if (dataSize < 0 || dataSize > MAX_DATA_SIZE) return NOT_A_REPLY

  const fieldsEnd = start + HASH_SIZE + sizeOfField(dataSize)
  return fieldsEnd === bytes.length ? new Fulfill(bytes, start) : parseReply(rewrap(bytes, start, fieldsEnd))
}

function parseReject(bytes: Buffer, start: number, end: number): Reply {
  const addressSize = readLength(bytes, start + CODE_SIZE, end)
  if (addressSize < 0) return NOT_A_REPLY
  const messageOffset = start + CODE_SIZE + sizeOfField(addressSize)
  const triggeredBy = bytes.toString('latin1', messageOffset - addressSize, messageOffset)
  if (triggeredBy !== '' && !isAddress(triggeredBy)) return NOT_A_REPLY

  const messageSize = readLength(bytes, messageOffset, end)
  if (messageSize < 0 || messageSize > MAX_MESSAGE_SIZE) return NOT_A_REPLY
  const dataOffset = messageOffset + sizeOfField(messageSize)
  const dataSize = readLength(bytes, dataOffset, end)
  if (dataSize < 0 || dataSize > MAX_DATA_SIZE) return NOT_A_REPLY

  const fieldsEnd = dataOffset + sizeOfField(dataSize)
  if (fieldsEnd !== bytes.length) return parseReply(rewrap(bytes, start, fieldsEnd))
  const code = String.fromCharCode(bytes.readUInt8(start), bytes.readUInt8(start + 1), bytes.readUInt8(start + 2))
  return new Reject(bytes, code, triggeredBy, messageOffset)
}

function fieldAt(bytes: Buffer, offset: number): Buffer {
  const size = readLength(bytes, offset, bytes.length)
  return bytes.subarray(offset + sizeOfLength(size), offset + sizeOfField(size))
}

/**
 * The same packet with only the fields from `start` to `end`. IL-RFC 30 has readers ignore any bytes behind
 * the last field; dropping them keeps what we pass on within the size limits.
 */
export function rewrap(bytes: Buffer, start: number, end: number): Buffer {
  const packet = Buffer.allocUnsafe(1 + sizeOfField(end - start))
  packet[0] = bytes.readUInt8(0)
  bytes.copy(packet, writeLength(packet, 1, end - start), start, end)
  return packet
}
