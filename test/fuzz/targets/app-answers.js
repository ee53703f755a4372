// What an app's HTTP handler says of a packet.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { readResponse } from '#built/src/delivery/handler.js'
import { parseReply, Reject } from '#built/src/kit/index.js'
import { bytes } from '../../support/arbitraries.js'
import { mutatedJson } from '../mutations.js'

export const quickCases = 300
export const refusals = []

const data = bytes().map((given) => given.toString('base64'))
const rejectReason = fc.record({ code: fc.constantFrom('expired', 'other'), message: fc.string() })
export const inputs = mutatedJson(fc.record({ accept: fc.boolean(), data, rejectReason }))

export function check(json) {
  const response = JSON.parse(json)
  const answer = readResponse(response)
  if (Buffer.isBuffer(answer)) assert.ok(response.accept === true && answer.length <= 32_767)
  else assert.equal(parseReply(Reject.from(answer, 'test.a').bytes).kind, 'reject')
  return Buffer.isBuffer(answer)
}
