import assert from 'node:assert/strict'
import { deserializeIlpPrepare, serializeIlpFulfill } from 'ilp-packet'
import { startConnector } from '../support/connector.js'
import { prepare, sha256 } from '../support/packets.js'

const PREFIX = 'ECHOECHOECHOECHO'
const fulfillment = Buffer.alloc(32, 1)
const ping = (text) =>
  prepare({ destination: 'test.connector', executionCondition: sha256(fulfillment), data: Buffer.from(text) })
const pingFrom = (address) => ping(`${PREFIX}\0${String.fromCharCode(address.length)}${address}`)

describe('echo', () => {
  it('answers a ping with a packet to its sender, whose Fulfill ends both', async () => {
    const { alice, admin } = await startConnector({ spread: 0.1 })
    alice.respond = () => serializeIlpFulfill({ fulfillment, data: Buffer.alloc(0) })
    assert.deepEqual((await alice.send(pingFrom('test.connector.alice.1'))).fulfillment, fulfillment)

    const { destination, amount, data } = deserializeIlpPrepare(alice.received[0])
    assert.deepEqual([destination, amount, data.toString()], ['test.connector.alice.1', '90', `${PREFIX}\x01`])
    assert.equal((await admin.balances()).alice, '10')
  })

  it('gives F01 for anything else sent to our address', async () => {
    const { alice } = await startConnector()
    for (const [packet, message] of [
      [ping(PREFIX), 'packet data too short for echo request. length=16'],
      [ping('x'.repeat(17)), 'packet data does not start with ECHO prefix.'],
      [ping(`${PREFIX}\x01`), 'unexpected ping response.'],
      [ping(`${PREFIX}\0\x20short`), 'echo request has an invalid source address.'],
      [pingFrom('not an address'), 'echo request has an invalid source address.'],
    ]) {
      const reply = await alice.send(packet)
      assert.deepEqual([reply.code, reply.message], ['F01', message])
    }
  })

  it('does not ping itself', async () => {
    const { alice } = await startConnector()
    assert.equal((await alice.send(pingFrom('test.connector'))).code, 'F02')
  })
})
