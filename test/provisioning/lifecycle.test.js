import assert from 'node:assert/strict'
import { btpLink } from '../support/btp.js'
import { startConnector } from '../support/connector.js'
import { Disk } from '../support/disk-store.js'
import { eventually } from '../support/waiting.js'
import { child } from './rig.js'

describe('account changes among connectors, and as they start and stop', () => {
  it('mends the link to the parent before there is an address, and keeps that parent', async () => {
    const link = await btpLink()
    await startConnector({ initialConnectTimeout: 50, accounts: { kid: child('btp', link.listening) } })
    const up = child('btp', { server: `btp+ws://:wrong@127.0.0.1:${link.port}` }, { relation: 'parent' })
    const { admin } = await startConnector({ ilpAddress: undefined, initialConnectTimeout: 50, accounts: { up } })

    const early = await admin.put('/accounts/early', child('loopback', {}))
    assert.deepEqual([early.status, early.body.connected], [201, false])
    assert.equal((await admin.request('DELETE', '/accounts/up')).status, 409)
    assert.equal((await admin.request('PATCH', '/accounts/up', { options: link.dialling })).status, 200)
    await eventually(async () => (await admin.get('/accounts')).accounts.early.connected)
    assert.equal((await admin.get('/accounts')).address, 'test.connector.kid')
    assert.equal((await admin.request('DELETE', '/accounts/up')).status, 409)
  })

  it('keeps learned routes when a limit changes', async () => {
    const link = await btpLink()
    const peer = (options) => child('btp', options, { relation: 'peer' })
    const quick = { initialConnectTimeout: 50, routeBroadcastInterval: 200 }
    await startConnector({ ...quick, ilpAddress: 'test.far', accounts: { near: peer(link.listening), bob: {} } })
    const { admin, alice } = await startConnector({ ...quick, accounts: { far: peer(link.dialling), alice: {} } })
    const pay = async () => (await alice.send({ destination: 'test.far.bob' })).outcome
    await eventually(async () => (await pay()) === 'fulfilled')

    await admin.request('PATCH', '/accounts/far', { balance: { maximum: '0', minimum: '-200' } })
    assert.deepEqual([await pay(), await pay()], ['fulfilled', 'T04'])
  })

  it('refuses changes during shutdown', async () => {
    const disk = new Disk()
    const { app, admin, alice, bob } = await startConnector(disk.options)
    const release = bob.holdReplies()
    const payment = alice.send({})
    await eventually(() => bob.received.length === 1)
    const stopped = app.shutdown()
    await eventually(async () => (await admin.request('GET', '/health')).status === 503)

    assert.equal((await admin.put('/accounts/late', child('loopback', {}))).status, 503)
    assert.equal((await admin.request('DELETE', '/accounts/bob?force=true')).status, 503)
    release()
    await stopped
    assert.equal((await payment).outcome, 'fulfilled')
    assert.deepEqual(await disk.data.range({ prefix: '!account-options:' }), [])
  })
})
