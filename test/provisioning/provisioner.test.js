import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { startConnector } from '../support/connector.js'
import { Disk } from '../support/disk-store.js'
import { kitMiddleware, moduleOf } from '../support/extensions.js'
import { FakePlugin } from '../support/fake-plugin.js'
import { cleanUp } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { child, sender } from './rig.js'

const patch = (admin, id, body) => admin.request('PATCH', `/accounts/${id}`, body)
const remove = async (admin, path) => (await admin.request('DELETE', `/accounts/${path}`)).status
const infoOf = async (admin, id) => (await admin.get('/accounts')).accounts[id]?.info
const stored = (disk, id) => disk.data.get(`!account-options:${id}`)

describe('the provisioner', () => {
  it('puts the API before the configuration, until the override is dropped', async () => {
    const disk = new Disk()
    const accounts = { filed: sender('filed-token', { maxPacketAmount: '1', balance: { maximum: '9' } }) }
    const { admin } = await startConnector({ accounts, ...disk.options })
    const original = await infoOf(admin, 'filed')

    await patch(admin, 'filed', { maxPacketAmount: null, balance: { minimum: '-3' } })
    const difference = { maxPacketAmount: null, balance: { minimum: '-3' } }
    assert.deepEqual(JSON.parse(await stored(disk, 'filed')), { patch: difference })
    assert.equal((await admin.put('/accounts/filed', child('loopback', {}))).status, 200)
    assert.equal((await infoOf(admin, 'filed')).balance, undefined)
    assert.deepEqual([await remove(admin, 'filed'), await remove(admin, 'filed')], [204, 404])
    assert.deepEqual(JSON.parse(await stored(disk, 'filed')), { isDeleted: true })
    assert.equal(await remove(admin, 'filed/override'), 204)
    assert.deepEqual([await infoOf(admin, 'filed'), await stored(disk, 'filed')], [original, undefined])
  })

  it('refuses bad changes, and stores nothing', async () => {
    const disk = new Disk()
    const { admin, alice } = await startConnector(disk.options)
    await alice.send({})
    const replies = [
      await admin.put('/accounts/carol', sender('a-token', { ilpAddressSegment: 'bob' })),
      await patch(admin, 'alice', { ilpAddressSegment: 'bob' }),
      await patch(admin, 'alice', { assetScale: 3 }),
      await patch(admin, 'alice', { balance: { maximum: 'lots' } }),
      await patch(admin, 'alice', []),
      await admin.put('/accounts/carol', child('http', {})),
      await admin.put('/accounts/carol', 'null'),
      await patch(admin, 'nobody', {}),
    ]
    assert.deepEqual(
      replies.map(({ status }) => status),
      [409, 409, 409, 400, 400, 400, 400, 404],
    )
    assert.deepEqual(await disk.data.range({ prefix: '!account-options:' }), [])
  })

  for (const mode of ['full', 'unsure']) {
    it(`changes nothing on a disk that is ${mode}`, async () => {
      const disk = new Disk()
      const { admin } = await startConnector(disk.options)
      disk.mode = mode
      assert.equal((await patch(admin, 'alice', { maxPacketAmount: '1' })).status, 503)
      disk.mode = 'ok'
      assert.equal((await infoOf(admin, 'alice')).maxPacketAmount, undefined)
      assert.equal(await stored(disk, 'alice'), undefined)
    })
  }

  it('keeps an account that gains a balance while its deletion is being stored', async () => {
    const disk = new Disk()
    const { admin, alice } = await startConnector(disk.options)
    const [writing, write] = [deferred(), disk.write.bind(disk)]
    disk.write = (...parameters) => (writing.resolve(), write(...parameters))
    disk.mode = 'stuck'
    const deletion = remove(admin, 'alice')
    await writing.promise
    const payment = alice.send({})
    disk.mode = 'ok'
    assert.deepEqual([await deletion, (await payment).outcome], [409, 'fulfilled'])
    assert.equal(await stored(disk, 'alice'), undefined)
  })

  it('takes concurrent changes in turn', async () => {
    const { admin } = await startConnector()
    const rivals = ['a', 'b', 'c'].map((id) => admin.put(`/accounts/${id}`, sender(id, { ilpAddressSegment: 'x' })))
    await Promise.all([patch(admin, 'alice', { maxPacketAmount: '1' }), patch(admin, 'alice', { sendRoutes: false })])
    assert.deepEqual((await Promise.all(rivals)).map(({ status }) => status).sort(), [201, 409, 409])
    const { maxPacketAmount, sendRoutes } = await infoOf(admin, 'alice')
    assert.deepEqual([maxPacketAmount, sendRoutes], ['1', false])
  })

  it('undoes a change that a middleware refuses, without quoting a secret', async () => {
    const disk = new Disk()
    const picky = kitMiddleware(({ account }) => {
      if (account.maxPacketAmount) throw new Error(`no: ${account.options.incoming.staticToken}`)
    })
    const accounts = { carol: sender('old-token') }
    const { admin } = await startConnector({ accounts, middlewares: { picky }, ...disk.options })
    const before = await admin.get('/accounts')
    for (const id of ['carol', 'dave']) {
      const { status, body } = await admin.put(`/accounts/${id}`, sender('new-token', { maxPacketAmount: '1' }))
      assert.ok(status >= 400)
      assert.doesNotMatch(body.error, /new-token/)
      assert.deepEqual([await admin.get('/accounts'), await stored(disk, id)], [before, undefined])
    }
  })

  it('refuses packets from a replaced plugin that holds on to its handler', async () => {
    const { app, admin } = await startConnector({ accounts: { alice: { plugin: moduleOf(FakePlugin) }, bob: {} } })
    const old = app.getPlugin('alice')
    old.deregisterDataHandler = () => undefined
    await patch(admin, 'alice', { options: { token: 'another' } })
    assert.equal((await old.send({})).outcome, 'T01')
    assert.equal((await app.getPlugin('alice').send({})).outcome, 'fulfilled')
  })

  it('starts without stored accounts that no longer load, and lets the API mend them', async () => {
    const disk = new Disk()
    const squatter = createServer().listen(0, '127.0.0.1')
    await once(squatter, 'listening')
    cleanUp(() => squatter.close())
    const incoming = { port: squatter.address().port, host: '127.0.0.1', staticToken: 'stored-token' }
    await disk.data.batch([
      ['!account-options:alice', '{"options": stored-token'],
      ['!account-options:lost', JSON.stringify({ options: child('./gone.js', { token: 'stored-token' }) })],
      ['!account-options:busy', JSON.stringify({ options: child('http', { incoming }) })],
    ])
    const { admin } = await startConnector({ accounts: {}, ...disk.options })
    const { alerts } = await admin.get('/alerts')
    assert.deepEqual(alerts.map(({ accountId }) => accountId).sort(), ['alice', 'busy', 'lost'])
    assert.doesNotMatch(JSON.stringify(alerts), /stored-token/)
    assert.equal((await admin.put('/accounts/alice', sender('a-token'))).status, 201)
    assert.deepEqual([await remove(admin, 'lost'), await remove(admin, 'busy')], [204, 204])
    assert.deepEqual((await admin.get('/alerts')).alerts, [])
  })

  it('settles by the new threshold, and only once if a settlement is under way', async () => {
    const { admin, alice, bob } = await startConnector()
    const accepted = deferred()
    bob.acceptPayment = () => accepted.promise
    await alice.send({})
    await patch(admin, 'bob', { balance: { maximum: '0', settleThreshold: '-50' } })
    await eventually(() => bob.payments.length === 1)
    await patch(admin, 'bob', { balance: { settleThreshold: '-10' } })
    accepted.resolve()
    await eventually(async () => (await admin.balances()).bob === '0')
    await patch(admin, 'bob', { balance: null })
    await alice.send({})
    assert.deepEqual([bob.payments, (await admin.balances()).bob], [['100'], '-100'])
  })
})
