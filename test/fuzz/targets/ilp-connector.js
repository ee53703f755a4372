// A whole connector between a faulty sender and a faulty next hop: forwarding, echo, ILDCP and other `peer.*` packets.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { deserializeIlpPrepare, serializeIlpFulfill, serializeIlpReject } from 'ilp-packet'
import { Writer } from 'oer-utils'
import { addresses, amounts, packetData, rejects } from '../../support/arbitraries.js'
import { startConnector } from '../../support/connector.js'
import { serializeFields, sha256 } from '../../support/packets.js'
import { envelopes } from '../envelopes.js'
import { mostly, mutatedBytes } from '../mutations.js'

export const quickCases = 120
export const refusals = []

const PREIMAGE = Buffer.alloc(32)
/** The connector answers an exception with F00 or T00, so these are told from one by their words. */
const OWN_F00 = /^the reply to the packet was neither|^IL-DCP request packet is expired|from non-peers\.$/
const OWN_CODES = ['F00', 'F01', 'F02', 'F05', 'R02']

function ping(returnAddress) {
  const writer = new Writer()
  writer.write(Buffer.from('ECHOECHOECHOECHO\0'))
  writer.writeVarOctetString(Buffer.from(returnAddress))
  return writer.getBuffer()
}

const bobs = addresses.map((address) => `test.connector.bob.${address}`)
const peerProtocols = fc.constantFrom('peer.config', 'peer.route.control', 'peer.route.update', 'peer.settle', 'peer.x')
const preparesTo = (destination, data) =>
  fc.record({
    destination,
    data,
    amount: amounts,
    executionCondition: fc.constant(sha256(PREIMAGE)),
    expiresAtMs: fc.constant(Date.UTC(2999, 0)),
  })
const prepares = fc.oneof(
  preparesTo(fc.oneof(bobs, bobs, peerProtocols, addresses), packetData),
  preparesTo(fc.constant('test.connector'), mostly(mutatedBytes, fc.oneof(bobs, peerProtocols).map(ping))),
)
const answers = fc.oneof(
  packetData.map((data) => serializeIlpFulfill({ fulfillment: PREIMAGE, data })),
  rejects.map(serializeIlpReject),
)
const packets = prepares.map(serializeFields)
export const inputs = fc.record({ packet: fc.oneof(packets, envelopes(packets)), answer: envelopes(answers) })

const { admin, alice, bob } = await startConnector()
const balances = async () => {
  const { alice, bob } = await admin.balances()
  return [BigInt(alice), BigInt(bob)]
}
let [paidByAlice, paidToBob] = [0n, 0n]

export async function check({ packet, answer }) {
  alice.respond = bob.respond = bob.respondToPeer = () => answer
  const { outcome, triggeredBy, message, fulfillment } = await alice.send(packet)
  const [forwarded] = bob.received.splice(0)
  alice.received.length = 0

  if (triggeredBy === 'test.connector') {
    assert.ok(OWN_CODES.includes(outcome), `${outcome} ${message}`)
    if (outcome === 'F00') assert.match(message, OWN_F00)
  }
  if (outcome === 'fulfilled') {
    const { amount, executionCondition } = deserializeIlpPrepare(packet)
    assert.deepEqual(sha256(fulfillment), executionCondition)
    paidByAlice += BigInt(amount)
    if (forwarded) paidToBob += BigInt(amount)
  }
  assert.deepEqual(await balances(), [paidByAlice, -paidToBob])
  return outcome === 'fulfilled'
}
