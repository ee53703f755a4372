import assert from 'node:assert/strict'
import fc from 'fast-check'
import { deserializeIlpPrepare, serializeIlpFulfill, serializeIlpPrepare } from 'ilp-packet'
import { parseReply, Prepare } from '#built/src/kit/index.js'
import { addresses, amounts, bytes, hashes, holds, instantsMs, mutated, packetData } from '../support/arbitraries.js'
import { prepare, sha256 } from '../support/packets.js'

const model = {
  amount: amounts,
  expiresAtMs: instantsMs,
  executionCondition: hashes,
  destination: addresses,
  data: packetData,
}
const fields = fc.record(model)

const serialize = ({ amount, expiresAtMs, ...rest }) =>
  serializeIlpPrepare({ ...rest, amount: String(amount), expiresAt: new Date(expiresAtMs) })

const fieldsOf = (packet) => Object.fromEntries(Object.keys(model).map((name) => [name, packet[name]]))

describe('Prepare', () => {
  it('reads what ilp-packet writes', () => {
    holds(fields, (given) => assert.deepEqual(fieldsOf(Prepare.parse(serialize(given))), { ...given }))
  })

  it('drops bytes behind the last field', () => {
    holds(fields, bytes({ minLength: 1 }), (given, extra) => {
      assert.deepEqual(Prepare.parse(Buffer.concat([serialize(given), extra])).bytes, serialize(given))
    })
  })

  it('forwards a copy with only the amount and the expiry changed', () => {
    holds(fields, amounts, instantsMs, (given, amount, expiresAtMs) => {
      const received = Prepare.parse(serialize(given))
      const sent = received.forward(amount, expiresAtMs)
      assert.deepEqual(sent.bytes, serialize({ ...given, amount, expiresAtMs }))
      assert.deepEqual(fieldsOf(sent), { ...given, amount, expiresAtMs })
      assert.deepEqual(received.bytes, serialize(given))
      assert.equal(sent.origin, received)
    })
  })

  it('makes a copy with any fields changed', () => {
    holds(fields, fc.record(model, { requiredKeys: [] }), (given, changes) => {
      const received = Prepare.parse(serialize(given))
      const changed = received.with(changes)
      assert.deepEqual(changed.bytes, serialize({ ...given, ...changes }))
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

  it('answers damaged bytes with F01, or reads them as ilp-packet does', () => {
    const seen = new Set()
    holds(mutated(fields.map(serialize)), (damaged) => {
      const parsed = Prepare.parse(damaged)
      seen.add(parsed.kind)
      if (parsed.kind === 'refusal') return assert.equal(parsed.code, 'F01')

      const { amount, expiresAt, ...rest } = deserializeIlpPrepare(damaged)
      assert.deepEqual(fieldsOf(parsed), { ...rest, amount: BigInt(amount), expiresAtMs: expiresAt.getTime() })
    })
    assert.equal(seen.size, 2)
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
