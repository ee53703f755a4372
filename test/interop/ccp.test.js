import assert from 'node:assert/strict'
import { Speaker } from '../peering/speaker.js'
import { btpLink } from '../support/btp.js'
import { REFERENCE, SWITCHYARD } from '../support/processes.js'
import { eventually } from '../support/waiting.js'
import { allFinished, onBoth, outcomeOf, startNetwork, USD_CHILD } from './network.js'

function speakerOn(peer, id) {
  const speaker = new Speaker(`test.${id}`, peer.send)
  peer.deregisterDataHandler()
  peer.registerDataHandler(async (packet) => speaker.hear(packet))
  return speaker
}

const peering = (options) => ({
  ...USD_CHILD,
  relation: 'peer',
  plugin: 'ilp-plugin-btp',
  options: { reconnectInterval: 50, ...options },
})

describe('CCP with ilp-connector', () => {
  it('tells each relation the same routes, paths and auth values, and shows the same /routing', async () => {
    const peers = {
      east: { relation: 'peer' },
      up: { relation: 'parent' },
      kid: { sendRoutes: true, receiveRoutes: true },
      deaf: { relation: 'peer', sendRoutes: false, receiveRoutes: false },
      mute: { relation: 'peer', receiveRoutes: false },
    }
    const routes = [{ targetPrefix: 'test.fixed', peerId: 'kid' }]
    const options = { peers, routes, routingSecret: Buffer.alloc(32, 1).toString('base64') }

    const { reference, switchyard } = await onBoth(options, async (network) => {
      const { east, up, kid, deaf, mute } = Object.fromEntries(
        Object.keys(peers).map((id) => [id, speakerOn(network[id], id)]),
      )
      await eventually(async () => Object.keys((await network.admin.get('/routing')).peers).length === 4)
      const refusals = [await deaf.listen(), await mute.send(mute.update(['test.m']))]
      await east.announce([['test.e', 'test.x'], 'test.e.covered', 'test.gone', 'test.both'])
      await up.announce(['test.u', 'test.both'])
      await kid.announce(['test.k', 'test.e.kid'])
      await east.withdraw(['test.gone'])
      for (const speaker of [east, up, kid]) await speaker.listen()
      await east.knows(['test.fixed', 'test.u', 'test.k', 'test.e.kid'])
      await up.knows(['test.fixed', 'test.k', 'test.e.kid'])
      await kid.knows(['test.e', 'test.both', 'test.u'])

      const routing = await eventually(async () => {
        const reply = await network.admin.get('/routing')
        return ['east', 'up', 'kid'].every((id) => reply.peers[id].send.epoch === reply.currentEpoch) && reply
      })
      return {
        refusals,
        tables: [east, up, kid].map(({ table }) => table),
        routing: JSON.parse(JSON.stringify(routing).replace(/[\da-f-]{36}/g, 'ID')),
      }
    })
    assert.deepEqual(switchyard, reference)
  })

  for (const [title, outer, middle] of [
    ['stands between two of them', REFERENCE, SWITCHYARD],
    ['stands on both sides of one', SWITCHYARD, REFERENCE],
  ]) {
    it(`${title}: packets cross, and a withdrawal passes`, async function () {
      this.timeout(60_000)
      const [left, right] = [await btpLink(), await btpLink()]
      const accounts = { a: peering(left.listening), c: peering(right.listening) }
      const edge = (ilpAddress, link) =>
        startNetwork(outer, {
          ilpAddress,
          initialConnectTimeout: 500,
          peers: { user: {}, feeder: { relation: 'peer' } },
          accounts: { b: peering(link.dialling) },
        })
      const [a, , c] = await allFinished([
        edge('test.a', left),
        startNetwork(middle, { ilpAddress: 'test.b', peers: {}, accounts }),
        edge('test.c', right),
      ])
      const pathAt = async ({ admin }, prefix) => (await admin.get('/routing')).localRoutingTable[prefix]?.path
      for (const [from, to] of [
        [a, 'test.c'],
        [c, 'test.a'],
      ]) {
        await eventually(async () => (await pathAt(from, to)) === `test.b ${to}`, 40_000)
        assert.equal(await outcomeOf(from.user, { destination: `${to}.user` }), 'fulfilled')
      }

      const feeder = speakerOn(a.feeder, 'feeder')
      await feeder.announce(['test.far'])
      await eventually(async () => (await pathAt(c, 'test.far')) === 'test.b test.a test.feeder')
      await feeder.withdraw(['test.far'])
      await eventually(async () => (await pathAt(c, 'test.far')) === undefined)
    })
  }
})
