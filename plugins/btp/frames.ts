// Nearly every BTP frame is a Message or a Response that holds one ILP packet and nothing else. Those are read
// and written in place here; btp-packet does the rest.
import { readLength, sizeOfField, sizeOfLength, writeLength } from '../../src/kit/index.js'

const CONTENTS_AT = 5

/** One entry, named `ilp`, of type application/octet-stream. */
const ILP_ALONE = [1, 1, 3, ...Buffer.from('ilp'), 0]

/** A BTP frame that is still to be written around its ILP packet. */
export interface IlpFrame {
  readonly type: number
  /** Read as a signed number, which V8 holds without allocating. */
  readonly requestId: number
  readonly packet: Buffer
}

const contentsSize = (packet: Buffer): number => ILP_ALONE.length + sizeOfField(packet.length)

export const ilpFrameSize = (packet: Buffer): number => CONTENTS_AT + sizeOfField(contentsSize(packet))

/** Writes all of the frame but the packet, and gives the offset where that belongs. */
export function writeIlpHeader(bytes: Buffer, at: number, { type, requestId, packet }: IlpFrame): number {
  bytes[at] = type
  bytes.writeInt32BE(requestId, at + 1)
  at = writeLength(bytes, at + CONTENTS_AT, contentsSize(packet))
  for (const byte of ILP_ALONE) bytes[at++] = byte
  return writeLength(bytes, at, packet.length)
}

/** The ILP packet in a Message or Response that holds nothing else, as a view of the frame. */
export function ilpAloneIn(frame: Buffer): Buffer | undefined {
  const size = readLength(frame, CONTENTS_AT, frame.length)
  if (size < 0) return undefined
  const start = CONTENTS_AT + sizeOfLength(size)
  for (let index = 0; index < ILP_ALONE.length; index++) if (frame[start + index] !== ILP_ALONE[index]) return undefined

  const packetAt = start + ILP_ALONE.length
  const packetSize = readLength(frame, packetAt, start + size)
  if (packetSize < 0) return undefined
  return frame.subarray(packetAt + sizeOfLength(packetSize), packetAt + sizeOfField(packetSize))
}
