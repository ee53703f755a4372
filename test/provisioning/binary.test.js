import assert from 'node:assert/strict'
import { btpLink, btpPeer } from '../support/btp.js'
import { fulfill } from '../support/packets.js'
import { freePort } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { child, post, sender, startBinary } from './rig.js'

async function connected(options) {
  // ilp-plugin-btp throws if it is disconnected in the middle of dialling again.
  const peer = btpPeer({ reconnectInterval: 60_000, ...options })
  await peer.connect()
  return peer
}

describe('accounts changed through the admin API of the binary', () => {
  it('makes, changes and deletes accounts, and keeps that over a crash', async () => {
    const link = await btpLink('bob-secret')
    const rig = await startBinary({ accounts: { filed: sender('filed-token'), gone: sender('gone-token') } })
    const { admin } = rig
    const made = await admin.put('/accounts/alice', sender('alice-token', { balance: { maximum: '100' } }))
    assert.equal(made.status, 201)
    assert.equal((await admin.put('/accounts/bob', child('ilp-plugin-btp', link.listening))).status, 201)
    const bob = await connected(link.dialling)
    let disconnects = 0
    bob.on('disconnect', () => disconnects++)

    const [arrived, released] = [deferred(), deferred()]
    bob.respond = (packet) => (arrived.resolve(), released.promise.then(() => fulfill(packet)))
    const inFlight = rig.post('alice', 'alice-token')
    await arrived.promise
    const patch = async (id, body) => (await admin.request('PATCH', `/accounts/${id}`, body)).status
    assert.equal(await patch('alice', { balance: { maximum: '250' } }), 200)
    assert.equal(await patch('bob', { maxPacketAmount: '7' }), 200)
    released.resolve()
    assert.equal(await inFlight, 'fulfilled')
    assert.equal(await rig.post('alice', 'alice-token'), 'fulfilled')
    assert.equal(await rig.post('alice', 'alice-token'), 'T04')
    assert.equal((await bob.send({ destination: 'test.connector.alice' })).outcome, 'F08')
    assert.equal(disconnects, 0)

    assert.equal((await admin.put('/accounts/twin', sender('alice-token'))).status, 201)
    assert.equal(await rig.post('', 'alice-token', { amount: 0 }), 401)
    assert.equal(await rig.post('twin', 'alice-token', { amount: 5 }), 'fulfilled')
    assert.equal((await admin.request('DELETE', '/accounts/twin')).status, 409)
    assert.equal((await admin.request('DELETE', '/accounts/twin?force=true')).status, 204)
    assert.equal(await rig.post('', 'alice-token', { amount: 0 }), 'fulfilled')
    assert.equal((await admin.request('DELETE', '/accounts/gone')).status, 204)
    assert.doesNotMatch(JSON.stringify([made, await admin.get('/accounts')]) + rig.log(), /alice-token|bob-secret/)

    await bob.disconnect()
    await rig.crashAndRestart()
    await connected(link.dialling)
    assert.deepEqual(Object.keys((await admin.get('/accounts')).accounts).sort(), ['alice', 'bob', 'filed'])
    assert.equal(await rig.post('gone', 'gone-token'), 401)
    assert.equal(await rig.post('alice', 'alice-token', { amount: 50 }), 'fulfilled')
    assert.equal(await rig.post('alice', 'alice-token', { amount: 1 }), 'T04')
    const { alice, bob: owed } = await admin.balances()
    assert.deepEqual([alice, owed], ['250', '-255'])
  })

  it('drops and refuses a replaced token on every kind of listener, also after a crash', async () => {
    const [link, port] = [await btpLink('old-token'), await freePort()]
    const rig = await startBinary({
      accounts: {
        bob: child('loopback', {}),
        ownBtp: child('btp', link.listening),
        publicBtp: child('btp', { listener: { secret: 'old-token' } }),
        ownHttp: child('http', { incoming: { port, host: '127.0.0.1', staticToken: 'old-token' } }),
        publicHttp: sender('old-token'),
      },
    })
    const hosts = [`127.0.0.1:${link.port}`, `127.0.0.1:${rig.publicPort}/accounts/publicBtp/btp`]
    const dial = (token) => hosts.map((host) => connected({ server: `btp+ws://:${token}@${host}` }))
    const postAll = (token) =>
      Promise.all([post(`http://127.0.0.1:${port}`, token), rig.post('publicHttp', token), rig.post('', token)])
    const before = await Promise.all(dial('old-token'))
    const answered = await postAll('old-token')
    assert.ok(answered.every((outcome) => typeof outcome === 'string'))

    const [listener, incoming] = [{ secret: 'new-token' }, { staticToken: 'new-token' }]
    const changes = { ownBtp: { listener }, publicBtp: { listener }, ownHttp: { incoming }, publicHttp: { incoming } }
    for (const [id, options] of Object.entries(changes))
      assert.equal((await rig.admin.request('PATCH', `/accounts/${id}`, { options })).status, 200)
    await eventually(() => before.every((peer) => !peer.isConnected()))
    for (const peer of before) await peer.disconnect()

    async function checkTokens() {
      assert.deepEqual(await postAll('old-token'), [401, 401, 401])
      assert.deepEqual(await postAll('new-token'), answered)
      await Promise.all(dial('old-token').map((attempt) => assert.rejects(attempt)))
      for (const peer of await Promise.all(dial('new-token'))) {
        assert.equal((await peer.send({})).outcome, answered[0])
        await peer.disconnect()
      }
      assert.doesNotMatch(rig.log(), /old-token|new-token/)
    }
    await checkTokens()
    await rig.crashAndRestart()
    await checkTokens()
  })
})
