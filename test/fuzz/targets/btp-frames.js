import assert from 'node:assert/strict'
import { deserialize, serialize, Type } from 'btp-packet'
import { ilpAloneIn, ilpFrameSize, writeIlpHeader } from '#built/plugins/btp/frames.js'
import { btpFrames } from '../btp-packets.js'
import { roundTrips } from '../oracles.js'

export const quickCases = 800
export const refusals = []
export const inputs = btpFrames()

const isIlpAlone = ([first, second]) => first?.protocolName === 'ilp' && first.contentType === 0 && !second

export function check(frame) {
  const type = frame[0]
  // A connection tries no other frames this way.
  const packet = type === Type.TYPE_MESSAGE || type === Type.TYPE_RESPONSE ? ilpAloneIn(frame) : null
  if (packet === undefined && roundTrips(deserialize, serialize, frame))
    assert.ok(!isIlpAlone(deserialize(frame).data.protocolData), 'a valid frame was left to the slow path')
  if (!packet) return false

  const expected = deserialize(frame)
  assert.deepEqual(expected.data.protocolData, [{ protocolName: 'ilp', contentType: 0, data: packet }])

  const written = Buffer.alloc(ilpFrameSize(packet))
  written.set(packet, writeIlpHeader(written, 0, { type, requestId: frame.readInt32BE(1), packet }))
  assert.deepEqual(written, serialize(expected))
  return true
}
