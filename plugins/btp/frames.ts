// Nearly every BTP frame is a Message or a Response that holds one ILP packet and nothing else. Those are read
// and written in place here; btp-packet does the rest.
import { readLength, sizeOfField, sizeOfLength, writeLength } from '../../src/kit/index.js'

const CONTENTS_AT = 5

/** One entry, named `ilp`, of type application/octet-stream. */
const ILP_ALONE = Buffer.from([1, 1, 3, ...Buffer.from('ilp'), 0])

export function ilpFrame(type: number, requestId: number, packet: Buffer): Buffer {
  const size = ILP_ALONE.length + sizeOfField(packet.length)
  const frame = Buffer.allocUnsafe(CONTENTS_AT + sizeOfField(size))
  frame[0] = type
  frame.writeUInt32BE(requestId, 1)
  const start = writeLength(frame, CONTENTS_AT, size)
  frame.set(ILP_ALONE, start)
  frame.set(packet, writeLength(frame, start + ILP_ALONE.length, packet.length))
  return frame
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
