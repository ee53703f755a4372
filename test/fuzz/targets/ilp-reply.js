import assert from 'node:assert/strict'
import { deserializeIlpReply, serializeIlpReply } from 'ilp-packet'
import { parseReply } from '#built/src/kit/index.js'
import { replies } from '../../support/arbitraries.js'
import { envelopes } from '../envelopes.js'
import { roundTrips } from '../oracles.js'

export const quickCases = 800
export const refusals = []
export const inputs = envelopes(replies.map(serializeIlpReply))

/** ilp-packet enforces neither limit. */
const isTooLarge = ({ data, message = '' }) => data.length > 32_767 || Buffer.byteLength(message) > 8191

export function check(bytes) {
  const reply = parseReply(bytes)
  const isValid = roundTrips(deserializeIlpReply, serializeIlpReply, bytes) && !isTooLarge(deserializeIlpReply(bytes))
  if (reply.kind === 'refusal') {
    assert.deepEqual([reply.code, isValid], ['F00', false])
    return false
  }

  const { code, ...expected } = deserializeIlpReply(bytes)
  assert.equal(reply.kind, code === undefined ? 'fulfill' : 'reject')
  // Node's ASCII decoding, which ilp-packet uses, clears the top bit.
  assert.equal(reply.code && Buffer.from(reply.code, 'latin1').toString('ascii'), code)
  for (const [name, value] of Object.entries(expected)) assert.deepEqual(reply[name], value, name)
  assert.deepEqual(deserializeIlpReply(reply.bytes), deserializeIlpReply(bytes))
  if (isValid) assert.deepEqual(reply.bytes, bytes)
  return true
}
