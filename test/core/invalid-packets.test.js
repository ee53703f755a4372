import assert from 'node:assert/strict'
import { startConnector } from '../support/connector.js'
import { fulfill, prepare, read, reject } from '../support/packets.js'

// With this much data the outer length takes one byte, so the fields lie at these offsets.
const [EXPIRY_AT, DESTINATION_LENGTH_AT] = [10, 59]

function patched(offset, text) {
  const packet = prepare()
  packet.write(text, offset, 'latin1')
  return packet
}

const INVALID = {
  'no buffer': () => 'text',
  'no bytes': () => Buffer.alloc(0),
  'an unknown type': () => patched(0, '\x01'),
  'the type of a Fulfill': () => fulfill(prepare()),
  'the type of a Reject': () => reject(),
  'a missing last byte': () => prepare().subarray(0, -1),
  'an outer length that is too short': () => patched(1, '\x40'),
  'a length that is not canonical': () => Buffer.concat([Buffer.of(12, 0x81), prepare().subarray(1)]),
  'a field that runs past the end': () => patched(DESTINATION_LENGTH_AT, '\x7f'),
  'an empty address': () => prepare({ destination: '' }),
  'an unknown scheme': () => prepare({ destination: 'mars.bob' }),
  'a bare scheme': () => prepare({ destination: 'test' }),
  'an empty segment': () => prepare({ destination: 'test.connector.bob..x' }),
  'a trailing dot': () => prepare({ destination: 'test.connector.bob.' }),
  'an address byte with its top bit set': () => patched(DESTINATION_LENGTH_AT + 1, '\xf4'),
  'an address of 1,024 characters': () => prepare({ destination: 'test.connector.bob.'.padEnd(1024, 'x') }),
  'a letter in the timestamp': () => patched(EXPIRY_AT + 16, 'Z'),
  'a thirteenth month': () => patched(EXPIRY_AT, '209913'),
  'a thirtieth of February': () => patched(EXPIRY_AT, '20990230'),
  'a time of zero': () => prepare({ expiresAt: new Date(0) }),
  '32,768 bytes of data': () => prepare({ data: Buffer.alloc(32_768) }),
}

describe('a packet that breaks IL-RFC 27', () => {
  for (const [fault, make] of Object.entries(INVALID)) {
    it(`gets F01 for ${fault}`, async () => {
      const { alice, bob } = await startConnector({ adminApi: false })
      const { code, triggeredBy } = read(await alice.dataHandler(make()))
      assert.deepEqual([code, triggeredBy, bob.received], ['F01', 'test.connector', []])
    })
  }

  it('is told from one that is just within the limits', async () => {
    const { alice } = await startConnector()
    const largest = { destination: 'test.connector.bob.'.padEnd(1023, 'x'), data: Buffer.alloc(32_767) }
    assert.equal((await alice.send(largest)).outcome, 'fulfilled')
    assert.equal((await alice.send(patched(EXPIRY_AT, '20960229'))).outcome, 'fulfilled')
  })
})
