// ilp-protocol-ccp reads and writes the messages. What comes from a peer is measured against its bytes here first.
import {
  type CcpRouteControlRequest,
  type CcpRouteUpdateRequest,
  deserializeCcpRouteControlRequestPayload,
  deserializeCcpRouteUpdateRequestPayload,
  Mode,
} from 'ilp-protocol-ccp'
import { readLength, sizeOfField } from '../../kit/oer.js'
import { HASH_SIZE, MAX_DATA_SIZE } from '../../kit/packet-format.js'

const TABLE_ID_SIZE = 16
const EPOCH_SIZE = 4
const UPDATE_HEADER_SIZE = TABLE_ID_SIZE + 4 * EPOCH_SIZE
const PROPERTY_HEADER_SIZE = 3
/** A count takes a byte for its length, and two hold any count that fits in a packet. */
const COUNT_SIZE = 3

export const NO_TABLE = '00000000-0000-0000-0000-000000000000'

/** Walks a message without allocating. Once something does not fit, the rest is skipped. */
class Walker {
  fits = true
  #at = 0

  constructor(private readonly bytes: Buffer) {}

  skip(size: number): void {
    this.#at += size
    if (size < 0 || this.#at > this.bytes.length) this.fits = false
  }

  field(): void {
    const size = readLength(this.bytes, this.#at, this.bytes.length)
    this.skip(size < 0 ? size : sizeOfField(size))
  }

  list(walkItem: () => void): void {
    const size = readLength(this.bytes, this.#at, this.bytes.length)
    if (size < 1 || size > 6) return this.skip(-1)
    const count = this.bytes.readUIntBE(this.#at + 1, size)
    this.skip(1 + size)
    if (count > this.bytes.length - this.#at) this.fits = false
    for (let index = 0; index < count && this.fits; index++) walkItem()
  }
}

export function readControl(data: Buffer): CcpRouteControlRequest | undefined {
  const walker = new Walker(data)
  walker.skip(1 + TABLE_ID_SIZE + EPOCH_SIZE)
  walker.list(() => walker.field())
  const isMode = data[0] === Mode.MODE_IDLE || data[0] === Mode.MODE_SYNC
  return walker.fits && isMode ? deserializeCcpRouteControlRequestPayload(data) : undefined
}

export function readUpdate(data: Buffer): CcpRouteUpdateRequest | undefined {
  const walker = new Walker(data)
  const field = (): void => walker.field()
  const property = (): void => {
    walker.skip(PROPERTY_HEADER_SIZE)
    field()
  }

  walker.skip(UPDATE_HEADER_SIZE)
  field()
  walker.list(() => {
    field()
    walker.list(field)
    walker.skip(HASH_SIZE)
    walker.list(property)
  })
  walker.list(field)
  return walker.fits ? deserializeCcpRouteUpdateRequestPayload(data) : undefined
}

/** The bytes that an update from this speaker has for routes and withdrawals. */
export const roomInUpdate = (speaker: string): number =>
  MAX_DATA_SIZE - UPDATE_HEADER_SIZE - sizeOfField(speaker.length) - 2 * COUNT_SIZE

export const sizeOfWithdrawal = (prefix: string): number => sizeOfField(prefix.length)

export function sizeOfRoute(prefix: string, path: readonly string[]): number {
  const pathSize = path.reduce((sum, hop) => sum + sizeOfField(hop.length), COUNT_SIZE)
  return sizeOfField(prefix.length) + pathSize + HASH_SIZE + COUNT_SIZE
}
