import assert from 'node:assert/strict'
import fc from 'fast-check'
import { deserializeIlpPrepare, serializeIlpPrepare } from 'ilp-packet'
import { Prepare } from '#built/src/kit/index.js'
import { amounts, instantsMs, prepareFields } from '../../support/arbitraries.js'
import { fieldsOf, serializeFields } from '../../support/packets.js'
import { envelopes } from '../envelopes.js'
import { roundTrips } from '../oracles.js'

export const quickCases = 800
export const refusals = []

const packets = fc.record(prepareFields).map(serializeFields)
export const inputs = fc.record({ bytes: envelopes(packets), amount: amounts, expiresAtMs: instantsMs })

function readByLibrary(bytes) {
  const { amount, expiresAt, ...rest } = deserializeIlpPrepare(bytes)
  return { ...rest, amount: BigInt(amount), expiresAtMs: expiresAt.getTime() }
}

export function check({ bytes, amount, expiresAtMs }) {
  const original = Buffer.from(bytes)
  const received = Prepare.parse(bytes)
  if (received.kind === 'refusal') {
    assert.equal(received.code, 'F01')
    // ilp-packet does not enforce the limit on data.
    if (roundTrips(deserializeIlpPrepare, serializeIlpPrepare, bytes))
      assert.ok(deserializeIlpPrepare(bytes).data.length > 32_767, `a valid packet was refused: ${received.message}`)
    return false
  }

  const expected = readByLibrary(bytes)
  assert.deepEqual(fieldsOf(received), expected)
  assert.deepEqual(fieldsOf(received.with({})), expected)

  const sent = received.forward(amount, expiresAtMs)
  assert.deepEqual(sent.bytes, serializeFields({ ...expected, amount, expiresAtMs }))
  assert.deepEqual(fieldsOf(sent), { ...expected, amount, expiresAtMs })
  assert.equal(sent.origin, received)
  assert.deepEqual(bytes, original)
  return true
}
