import assert from 'node:assert/strict'
import { deserializeIlpReject, serializeIlpReject, serializeIlpReply } from 'ilp-packet'
import { parseReply, Refusal, Reject } from '#built/src/kit/index.js'
import { bytes, holds, rejects, replies } from '../support/arbitraries.js'
import { throwables } from '../support/extensions.js'
import { fulfill, prepare, reject } from '../support/packets.js'

function assertAgrees(reply, expected) {
  assert.equal(reply.kind, 'code' in expected ? 'reject' : 'fulfill')
  for (const [name, value] of Object.entries(expected)) assert.deepEqual(reply[name], value, name)
}

describe('parseReply', () => {
  it('reads what ilp-packet writes, and drops bytes behind the last field', () => {
    holds(replies, bytes({ maxLength: 2 }), (given, extra) => {
      const reply = parseReply(Buffer.concat([serializeIlpReply(given), extra]))
      assertAgrees(reply, given)
      assert.deepEqual(reply.bytes, serializeIlpReply(given))
    })
  })

  it('refuses what is no reply, or is past the size limits', () => {
    const data = Buffer.alloc(32_768)
    const tooLarge = [fulfill(prepare(), data), reject('F99', { data }), reject('F99', { message: 'x'.repeat(8192) })]
    for (const value of [undefined, 'text', Buffer.alloc(0), prepare(), ...tooLarge]) {
      assert.equal(parseReply(value).kind, 'refusal')
    }
  })
})

describe('Reject.from', () => {
  it('writes what ilp-packet writes', () => {
    holds(rejects, (given) => {
      const written = Reject.from(new Refusal(given.code, given.message, given.data), given.triggeredBy)
      assert.deepEqual(written.bytes, serializeIlpReject(given))
      assertAgrees(written, given)
    })
  })

  it('cuts a long message to fit', () => {
    for (const character of ['x', '€', '😀']) {
      const { bytes } = Reject.from(new Refusal('F00', character.repeat(9000)), 'test.a')
      assert.equal(parseReply(bytes).kind, 'reject')
      assert.ok(deserializeIlpReject(bytes).message.startsWith(character.repeat(1000)))
    }
  })
})

describe('Refusal.fromThrown', () => {
  it('keeps an ILP code and data, and drops the credentials of a URL', () => {
    const fields = { ilpErrorCode: 'T02', ilpErrorData: Buffer.of(1) }
    const refusal = Refusal.fromThrown(Object.assign(new Error('no btp+ws://me:hunter2@host/'), fields))
    assert.deepEqual({ ...refusal.toError() }, fields)
    assert.equal(refusal.message, 'no btp+ws://host/')
  })

  it('makes a valid Reject, and an exception, of anything', () => {
    for (const [name, thrown] of Object.entries(throwables())) {
      const refusal = Refusal.fromThrown(thrown)
      assert.equal(deserializeIlpReject(Reject.from(refusal, 'test.a').bytes).code, 'F00', name)
      assert.ok(refusal.toError() instanceof Error, name)
    }
  })
})
