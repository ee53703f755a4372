import { hash } from 'node:crypto'
import { serializeIlpPrepare } from 'ilp-packet'
import { isAddress } from './address.js'
import { MAX_AMOUNT } from './amount.js'
import { readLength, sizeOfField, sizeOfLength } from './oer.js'
import { AMOUNT_SIZE, HASH_SIZE, MAX_DATA_SIZE, TYPE_PREPARE } from './packet-format.js'
import { Refusal } from './refusal.js'
import { type Fulfill, rewrap } from './reply.js'
import { readTimestamp, TIMESTAMP_SIZE, writeTimestamp } from './timestamp.js'

const CONDITION_AT = AMOUNT_SIZE + TIMESTAMP_SIZE
const DESTINATION_AT = CONDITION_AT + HASH_SIZE

const NOT_BYTES = new Refusal('F01', 'packet is not a buffer.')
const BAD_LENGTH = new Refusal('F01', 'packet has a length that does not match its bytes.')
const BAD_EXPIRY = new Refusal('F01', 'packet has an invalid expiry timestamp.')
const BAD_DESTINATION = new Refusal('F01', 'packet has an invalid destination address.')
const TOO_MUCH_DATA = new Refusal('F01', `packet data is longer than ${MAX_DATA_SIZE} bytes.`)

export interface PrepareFields {
  amount: bigint
  expiresAtMs: number
  executionCondition: Buffer
  destination: string
  data: Buffer
}

/** A valid ILP Prepare: a small read-only view of its own bytes. */
export class Prepare implements Readonly<PrepareFields> {
  readonly kind = 'prepare'
  /** The packet as it entered the connector. It ties the rewritten forms of one packet together. */
  readonly origin: Prepare
  /** @internal What the ledger knows of this packet. Set on the origin only. */
  transfer: unknown
  /** @internal Where the packet was forwarded, and with what amount. Set on the origin, while packets are watched. */
  onward: { readonly accountId: string; readonly amount: bigint } | undefined

  private constructor(
    readonly bytes: Buffer,
    readonly amount: bigint,
    readonly expiresAtMs: number,
    readonly destination: string,
    /** Where the condition starts. From here on, no hop changes the bytes. */
    readonly conditionOffset: number,
    private readonly dataOffset: number,
    origin: Prepare | undefined,
  ) {
    this.origin = origin ?? this
  }

  /** Checks the bytes against IL-RFC 27, and refuses them with F01 if they break it. */
  static parse(bytes: unknown, origin?: Prepare): Prepare | Refusal {
    if (!Buffer.isBuffer(bytes)) return NOT_BYTES
    if (bytes[0] !== TYPE_PREPARE) return new Refusal('F01', `invalid packet type received. type=${String(bytes[0])}`)

    const size = readLength(bytes, 1, bytes.length)
    if (size < 0) return BAD_LENGTH
    const start = 1 + sizeOfLength(size)

    const destinationSize = readLength(bytes, start + DESTINATION_AT, start + size)
    if (destinationSize < 0) return BAD_LENGTH
    const destinationEnd = start + DESTINATION_AT + sizeOfField(destinationSize)

    const dataSize = readLength(bytes, destinationEnd, start + size)
    if (dataSize < 0) return BAD_LENGTH
    if (dataSize > MAX_DATA_SIZE) return TOO_MUCH_DATA
    const end = destinationEnd + sizeOfField(dataSize)
    if (end !== bytes.length) return Prepare.parse(rewrap(bytes, start, end), origin)

    const expiresAtMs = readTimestamp(bytes, start + AMOUNT_SIZE)
    // ilp-packet, which middlewares read packets with, throws on a time of zero.
    if (Number.isNaN(expiresAtMs) || expiresAtMs === 0) return BAD_EXPIRY
    const destination = bytes.toString('latin1', destinationEnd - destinationSize, destinationEnd)
    if (!isAddress(destination)) return BAD_DESTINATION

    const amount = bytes.readBigUInt64BE(start)
    return new Prepare(bytes, amount, expiresAtMs, destination, start + CONDITION_AT, end - dataSize, origin)
  }

  get executionCondition(): Buffer {
    return this.bytes.subarray(this.conditionOffset, this.conditionOffset + HASH_SIZE)
  }

  get data(): Buffer {
    return this.bytes.subarray(this.dataOffset)
  }

  /** The packet for the next hop: one copy, with the two fixed-width fields overwritten. */
  forward(amount: bigint, expiresAtMs: number): Prepare {
    const { conditionOffset } = this
    const bytes = Buffer.allocUnsafe(this.bytes.length)
    bytes.set(this.bytes)
    if (amount !== this.amount) bytes.writeBigUInt64BE(amount, conditionOffset - CONDITION_AT)
    writeTimestamp(bytes, conditionOffset - TIMESTAMP_SIZE, expiresAtMs)
    return new Prepare(bytes, amount, expiresAtMs, this.destination, conditionOffset, this.dataOffset, this.origin)
  }

  /** A copy with any fields changed. Throws if the result would not be a valid Prepare. */
  with(changes: Partial<PrepareFields>): Prepare {
    const { amount = this.amount, expiresAtMs = this.expiresAtMs, destination = this.destination } = changes
    if (amount < 0n || amount > MAX_AMOUNT) throw new RangeError(`amount does not fit in a packet. amount=${amount}`)
    if (!isAddress(destination)) throw BAD_DESTINATION.toError()

    const bytes = serializeIlpPrepare({
      amount: amount.toString(),
      expiresAt: new Date(0),
      executionCondition: changes.executionCondition ?? this.executionCondition,
      destination,
      data: changes.data ?? this.data,
    })
    // ilp-packet writes a year with as many digits as it has, which would shift every later field.
    writeTimestamp(bytes, 1 + sizeOfLength(readLength(bytes, 1, bytes.length)) + AMOUNT_SIZE, expiresAtMs)
    const changed = Prepare.parse(bytes, this.origin)
    if (changed.kind === 'refusal') throw changed.toError()
    if (changed.expiresAtMs !== Math.trunc(expiresAtMs)) throw BAD_EXPIRY.toError()
    return changed
  }

  isFulfilledBy({ fulfillment }: Fulfill): boolean {
    // As a string, the digest needs no buffer of its own, which costs more than the hashing.
    const digest = hash('sha256', fulfillment, 'binary')
    for (let index = 0; index < HASH_SIZE; index++) {
      if (digest.charCodeAt(index) !== this.bytes[this.conditionOffset + index]) return false
    }
    return true
  }
}
