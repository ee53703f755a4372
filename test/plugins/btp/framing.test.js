import assert from 'node:assert/strict'
import { serializeMessage, serializeResponse, Type } from 'btp-packet'
import fc from 'fast-check'
import { Receiver, Sender } from 'ws'
import { ilpAloneIn, ilpFrameSize, writeIlpHeader } from '#built/plugins/btp/frames.js'
import { Outbox } from '#built/plugins/btp/outbox.js'
import { bytes, holds } from '../../support/arbitraries.js'
import { entry, ilp } from './support.js'

/** Sizes on both sides of each step in the OER and WebSocket length forms, and of the limit for copying. */
const sizes = fc.oneof(
  ...[
    [0, 135],
    [235, 260],
    [4094, 4098],
    [65_510, 65_540],
  ].map(([min, max]) => fc.integer({ min, max })),
)
const packets = fc.tuple(sizes, bytes({ minLength: 7, maxLength: 7 })).map(([size, fill]) => Buffer.alloc(size, fill))
const ilpFrames = (packet) =>
  fc.record({ type: fc.constantFrom(Type.TYPE_MESSAGE, Type.TYPE_RESPONSE), requestId: fc.integer(), packet })

function expectedBytes(frame) {
  if (Buffer.isBuffer(frame)) return frame
  const serialize = frame.type === Type.TYPE_MESSAGE ? serializeMessage : serializeResponse
  return serialize(frame.requestId >>> 0, ilp(frame.packet))
}

describe('BTP frames, against btp-packet', () => {
  it('are written and read alike', () => {
    holds(ilpFrames(packets), (frame) => {
      const written = Buffer.alloc(3 + ilpFrameSize(frame.packet))
      written.set(frame.packet, writeIlpHeader(written, 3, frame))
      assert.deepEqual(written.subarray(3), expectedBytes(frame))
      assert.deepEqual(ilpAloneIn(expectedBytes(frame)), frame.packet)
    })
  })

  it('are left to btp-packet if they hold anything else', () => {
    for (const entries of [[], [entry('ilq', 'a')], [...ilp('a'), entry('more', 'b')]])
      assert.equal(ilpAloneIn(serializeMessage(1, entries)), undefined)
  })
})

describe('the outbox, against ws', () => {
  const batches = fc.array(fc.oneof(ilpFrames(packets), packets), { maxLength: 4 })

  for (const isClient of [true, false]) {
    it(`writes ${isClient ? 'masked' : 'unmasked'} messages, and leaves the packets as they were`, () => {
      const outbox = new Outbox(isClient)
      holds(batches, (frames) => {
        const expected = frames.map((frame) => Buffer.from(expectedBytes(frame)))
        for (const frame of frames) outbox.add(frame)
        const { size } = outbox
        const written = Buffer.concat(outbox.take())
        const byWs = expected.flatMap((data) =>
          Sender.frame(data, { fin: true, opcode: 2, mask: isClient, readOnly: true }),
        )
        assert.deepEqual([size, written.length, outbox.size], [Buffer.concat(byWs).length, size, 0])
        if (!isClient) assert.deepEqual(written, Buffer.concat(byWs))

        const messages = []
        const receiver = new Receiver({ isServer: isClient, allowSynchronousEvents: true })
        receiver.on('message', (message) => messages.push(message)).write(written)
        assert.deepEqual(messages, expected)
        assert.deepEqual(frames.map(expectedBytes), expected)
      })
    })
  }
})
