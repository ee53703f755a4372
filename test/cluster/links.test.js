import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { connect } from 'node:tls'
import { fetch as fetchIldcp } from 'ilp-protocol-ildcp'
import RedisStore from '#built/stores/redis/index.js'
import { btpPeer, quietLog } from '../support/btp.js'
import { startConnector } from '../support/connector.js'
import { startRedis } from '../support/redis.js'
import { eventually } from '../support/waiting.js'
import { startHost, USD } from '../wallets/support.js'
import { meshed, sharedStore, startInstances } from './instances.js'

async function dial({ url }, accountId, btpToken) {
  const peer = btpPeer({ server: `btp+${url.replace('http', 'ws')}/accounts/${accountId}/btp`, btpToken })
  await peer.connect()
  return peer
}

async function allSee(instances, accountId, isConnected) {
  for (const { admin } of instances)
    await eventually(async () => (await admin.get('/status')).connected[accountId] === isConnected)
}

describe('links in a cluster', () => {
  it("follow a BTP peer from one instance to another, through a change of its account's token", async function () {
    const store = await sharedStore(this)
    const start = () => startHost({ ...store, initialConnectTimeout: 100, accounts: { alice: {} } })
    const instances = await startInstances(start)
    const setToken = async (secret) => {
      const bob = { ...USD, relation: 'child', plugin: 'btp', options: { listener: { secret } } }
      const { status, body } = await instances[1].admin.put('/accounts/bob', bob)
      assert.ok(status < 300, JSON.stringify(body))
    }
    async function allReachBob() {
      await allSee(instances, 'bob', true)
      for (const { alice } of instances) assert.equal((await alice.send({})).outcome, 'fulfilled')
    }

    await setToken('first-token')
    const first = await dial(instances[1], 'bob', 'first-token')
    instances.push(await start())
    await meshed(instances)
    await allReachBob()

    await setToken('second-token')
    await allSee(instances, 'bob', false)
    await first.disconnect()
    assert.equal((await instances[2].alice.send({})).outcome, 'T01')

    const second = await dial(instances[0], 'bob', 'second-token')
    await allReachBob()
    await second.disconnect()
    await allSee(instances, 'bob', false)
  })

  it('reach a mini-accounts client at whichever instance it has joined', async function () {
    const options = { ...(await sharedStore(this)), accounts: { alice: {}, apps: { plugin: 'mini-accounts' } } }
    const instances = await startInstances(() => startHost(options), 3)
    const client = await dial(instances[2], 'apps', 'token-of-a-client')
    const { clientAddress: destination } = await fetchIldcp((packet) => client.sendData(packet))

    for (const { alice } of instances) assert.equal((await alice.send({ destination })).outcome, 'fulfilled')
    const [here, relayed] = await Promise.all(
      [2, 0].map((index) => instances[index].alice.send({ destination: 'test.connector.apps.nobody' })),
    )
    assert.notEqual(here.outcome, 'fulfilled')
    assert.deepEqual(relayed, here)
    await eventually(async () => assert.deepEqual(await instances[1].admin.balances(), { alice: '300', apps: '-300' }))
  })

  it("are closed to a caller that does not have the store's secret", async function () {
    const { url } = await startRedis(this)
    const { admin } = await startConnector({ store: 'redis', storeConfig: { url } })
    const store = new RedisStore({ url }, { log: quietLog() })
    await store.open()
    const secret = Buffer.from(await store.get('!secret:cluster'), 'base64')
    await store.close()
    const address = await eventually(async () => new URL((await admin.get('/cluster')).instances[0].address))

    async function call(psk) {
      const socket = connect({
        host: address.hostname,
        port: address.port,
        ...(psk && { ciphers: 'ECDHE-PSK-CHACHA20-POLY1305', pskCallback: () => ({ psk, identity: 'switchyard' }) }),
        maxVersion: 'TLSv1.2',
        checkServerIdentity: () => undefined,
      })
      await once(socket, 'secureConnect').finally(() => socket.destroy())
    }
    await call(secret)
    await assert.rejects(call(randomBytes(32)))
    await assert.rejects(call(undefined))
  })
})
