import { Writer } from 'oer-utils'
import fc from 'fast-check'
import { mutatedBytes } from './mutations.js'

/** Damage within an envelope whose own length is right, which the first check would otherwise turn away. */
function withDamagedContents(packets, headerSize) {
  return packets.chain((packet) => {
    const lengthSize = packet[headerSize] < 0x80 ? 1 : 1 + (packet[headerSize] & 0x7f)
    return mutatedBytes(fc.constant(packet.subarray(headerSize + lengthSize))).map((contents) => {
      const writer = new Writer()
      writer.write(packet.subarray(0, headerSize))
      writer.writeVarOctetString(contents)
      return writer.getBuffer()
    })
  })
}

/** Intact and damaged packets that are a header and then one OER field, as those of ILP and BTP are. */
export const envelopes = (packets, headerSize = 1) =>
  fc.oneof(packets, mutatedBytes(packets), withDamagedContents(packets, headerSize))
