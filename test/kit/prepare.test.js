import assert from 'node:assert/strict'
import fc from 'fast-check'
import { serializeIlpFulfill } from 'ilp-packet'
import { parseReply, Prepare } from '#built/src/kit/index.js'
import { bytes, hashes, holds, prepareFields } from '../support/arbitraries.js'
import { fieldsOf, prepare, serializeFields, sha256 } from '../support/packets.js'

const fields = fc.record(prepareFields)

describe('Prepare', () => {
  it('drops bytes behind the last field', () => {
    holds(fields, bytes({ minLength: 1 }), (given, extra) => {
      assert.deepEqual(Prepare.parse(Buffer.concat([serializeFields(given), extra])).bytes, serializeFields(given))
    })
  })

  it('makes a copy with any fields changed', () => {
    holds(fields, fc.record(prepareFields, { requiredKeys: [] }), (given, changes) => {
      const received = Prepare.parse(serializeFields(given))
      const changed = received.with(changes)
      assert.deepEqual(changed.bytes, serializeFields({ ...given, ...changes }))
      assert.equal(changed.with({}).origin, received)
    })
  })

  it('copies a packet whose year has a leading zero', () => {
    const ancient = Prepare.parse(prepare()).forward(1n, Date.UTC(500, 0))
    assert.deepEqual(fieldsOf(ancient.with({ amount: 2n })), { ...fieldsOf(ancient), amount: 2n })
  })

  it('makes no copy that is not a valid packet', () => {
    for (const changes of [
      { amount: -1n },
      { amount: 2n ** 64n },
      { destination: 'g.é' },
      { data: Buffer.alloc(32_768) },
      { executionCondition: Buffer.alloc(31) },
      { expiresAtMs: NaN },
      { expiresAtMs: Date.UTC(12_024, 0) },
    ]) {
      assert.throws(() => Prepare.parse(prepare()).with(changes), Error)
    }
  })

  it('is fulfilled only by the preimage of its whole condition', () => {
    holds(hashes, fc.nat(31), (fulfillment, index) => {
      const reply = parseReply(serializeIlpFulfill({ fulfillment, data: Buffer.alloc(0) }))
      const executionCondition = sha256(fulfillment)
      assert.equal(Prepare.parse(prepare({ executionCondition })).isFulfilledBy(reply), true)
      executionCondition[index] ^= 0x80
      assert.equal(Prepare.parse(prepare({ executionCondition })).isFulfilledBy(reply), false)
    })
  })
})
