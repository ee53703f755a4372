import assert from 'node:assert/strict'
import { fetch as fetchIldcp } from 'ilp-protocol-ildcp'
import { btpLink } from '../support/btp.js'
import { prepare, sha256 } from '../support/packets.js'
import { REFERENCE, SWITCHYARD } from '../support/processes.js'
import { serializeIlpFulfill } from 'ilp-packet'
import { eventually } from '../support/waiting.js'
import { allFinished, assertBoth, outcomeOf, refusal, startNetwork, USD_CHILD } from './network.js'

const PEER_CONDITION = sha256(Buffer.alloc(32))
const ECHO = 'ECHOECHOECHOECHO'

const askForAddress = (peer) => fetchIldcp((packet) => peer.sendData(packet))

describe('ILDCP and echo, beside ilp-connector', () => {
  it('tells a child its address, and never forwards peer.*', async () => {
    await assertBoth(
      { defaultRoute: 'bob', peers: { alice: { assetCode: 'XYZ', assetScale: 9, ilpAddressSegment: 'al' }, bob: {} } },
      async ({ alice, bob }) => ({
        alice: await askForAddress(alice),
        bob: await askForAddress(bob),
        unknown: await alice.send({ amount: 0, destination: 'peer.unknown', executionCondition: PEER_CONDITION }),
        wrongCondition: await alice.send({ amount: 0, destination: 'peer.config' }),
      }),
      {
        alice: { clientAddress: 'test.connector.al', assetCode: 'XYZ', assetScale: 9 },
        bob: { clientAddress: 'test.connector.bob', assetCode: 'USD', assetScale: 2 },
        unknown: refusal('F01', 'unknown peer protocol.'),
        wrongCondition: refusal('F01', 'condition must be peer protocol condition.'),
      },
    )
  })

  it('answers a ping with a packet to the sender', async () => {
    const fulfillment = Buffer.alloc(32, 7)
    const returnAddress = 'test.connector.alice'
    await assertBoth(
      {},
      async ({ alice, admin }) => {
        alice.respond = () => serializeIlpFulfill({ fulfillment, data: Buffer.alloc(0) })
        const echo = (text) =>
          alice.send({
            destination: 'test.connector',
            executionCondition: sha256(fulfillment),
            data: Buffer.from(text),
          })
        return {
          ping: (await echo(`${ECHO}\0${String.fromCharCode(returnAddress.length)}${returnAddress}`)).outcome,
          tooShort: await echo('ECHO'),
          notEcho: await echo('x'.repeat(20)),
          pong: await echo(`${ECHO}\x01`),
          received: alice.received.map(({ amount, destination, data }) => [amount, destination, data.toString()]),
          balances: await admin.balances(),
        }
      },
      {
        ping: 'fulfilled',
        tooShort: refusal('F01', 'packet data too short for echo request. length=4'),
        notEcho: refusal('F01', 'packet data does not start with ECHO prefix.'),
        pong: refusal('F01', 'unexpected ping response.'),
        received: [['100', returnAddress, `${ECHO}\x01`]],
        balances: { alice: '0', bob: '0' },
      },
    )
  })

  for (const [title, parentProgram, childProgram] of [
    ['gets its address from ilp-connector, and pays through it both ways', REFERENCE, SWITCHYARD],
    ['gives ilp-connector its address, and pays through it both ways', SWITCHYARD, REFERENCE],
  ]) {
    it(title, async () => {
      const { listening, dialling } = await btpLink()
      const link = { ...USD_CHILD, plugin: 'ilp-plugin-btp' }
      const [parent, child] = await allFinished([
        startNetwork(parentProgram, { peers: { alice: {} }, accounts: { branch: { ...link, options: listening } } }),
        startNetwork(childProgram, {
          ilpAddress: 'unknown',
          peers: { bob: {} },
          accounts: { up: { ...link, relation: 'parent', options: { ...dialling, reconnectInterval: 20 } } },
        }),
      ])

      await eventually(async () => (await child.admin.get('/accounts')).address === 'test.connector.branch')
      assert.equal((await askForAddress(child.bob)).clientAddress, 'test.connector.branch.bob')
      const down = prepare({ amount: 70, destination: 'test.connector.branch.bob' })
      assert.equal(await outcomeOf(parent.alice, down), 'fulfilled')
      assert.equal(await outcomeOf(child.bob, { amount: 20, destination: 'test.connector.alice' }), 'fulfilled')
      assert.deepEqual(await parent.admin.balances(), { alice: '50', branch: '-50' })
      assert.deepEqual(await child.admin.balances(), { up: '50', bob: '-50' })
    })
  }
})
