import assert from 'node:assert/strict'
import { outcomeOf, startNetwork } from '../interop/network.js'
import { fakeSpeaker, Speaker } from '../peering/speaker.js'
import { btpLink } from '../support/btp.js'
import { startConnector } from '../support/connector.js'
import { httpPeer } from '../support/http.js'
import { REFERENCE } from '../support/processes.js'
import { eventually } from '../support/waiting.js'
import { startHostProcess, USD } from '../wallets/support.js'
import { FAILOVER_MS, meshed, postedAccount, sharedStore, startInstances } from './instances.js'

const peering = (plugin, options) => ({ ...USD, relation: 'peer', plugin, options })
const knows = ({ admin }, prefix, isKnown = true) =>
  eventually(async () => prefix in (await admin.get('/routing')).localRoutingTable === isKnown, FAILOVER_MS)

describe('CCP in a cluster', () => {
  it('goes on both ways with an ilp-connector whose link stays up while the leader is killed', async function () {
    this.timeout(3 * FAILOVER_MS)
    const [store, shop, links] = [await sharedStore(this), await httpPeer(), [await btpLink(), await btpLink()]]
    const [leader, follower] = await startInstances((index) =>
      startHostProcess({
        ...store,
        initialConnectTimeout: 100,
        accounts: { shop: postedAccount(shop), far: peering('btp', links[index].listening) },
      }),
    )
    const far = await startNetwork(REFERENCE, {
      ilpAddress: 'test.far',
      initialConnectTimeout: 500,
      peers: { user: {}, feeder: { relation: 'peer' } },
      accounts: { cluster: peering('ilp-plugin-btp', links[1].dialling) },
    })
    await Promise.all([knows(leader, 'test.far'), knows(follower, 'test.far'), knows(far, 'test.connector')])

    await leader.kill()
    assert.equal((await follower.admin.put('/routes/test.shop', { peerId: 'shop' })).status, 200)
    await knows(far, 'test.shop')
    assert.equal(await outcomeOf(far.user, { destination: 'test.shop' }), 'fulfilled')
    await new Speaker('test.feeder', far.feeder.send).announce(['test.beyond'])
    await knows(follower, 'test.beyond')
  })

  it('is spoken by the leader alone, and its routes are used by all, also by one that joins later', async function () {
    const [store, east] = [await sharedStore(this), [0, 1, 2].map(() => fakeSpeaker('east'))]
    const start = (index) =>
      startConnector({ ...store, accounts: { alice: {}, east: { relation: 'peer', plugin: east[index].plugin } } })
    const instances = await startInstances(start)
    const allAnswer = async (outcome) => {
      for (const { alice } of instances)
        await eventually(async () => (await alice.send({ destination: 'test.e' })).outcome === outcome)
    }

    await east[1].listen()
    await east[1].announce(['test.e'])
    instances.push(await start(2))
    await meshed(instances)
    await allAnswer('F99')
    await east[1].withdraw(['test.e'])
    await allAnswer('F02')

    await eventually(() => east[0].table.has('test.connector'))
    assert.deepEqual(
      east.slice(1).flatMap(({ controls, updates }) => [...controls, ...updates]),
      [],
    )
  })
})
