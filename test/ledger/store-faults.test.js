import assert from 'node:assert/strict'
import { startConnector } from '../support/connector.js'
import { Disk } from '../support/disk-store.js'
import { cleanUp } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

async function startOnDisk(options) {
  const disk = new Disk()
  const connector = await startConnector({ ...disk.options, ...options })
  cleanUp(() => (disk.mode = 'ok'))
  const healthIs = (status) =>
    eventually(async () => (await connector.admin.request('GET', '/health')).status === status)
  const stored = async (id) => JSON.parse((await disk.data.get(`!account:${id}`)) ?? '{}').balance
  return { ...connector, disk, healthIs, stored }
}

describe('a store that fails', () => {
  for (const mode of ['full', 'unsure', 'stuck']) {
    it(`holds back the Fulfill, refuses new packets, and resumes (${mode})`, async () => {
      const { alice, bob, admin, disk, healthIs, stored } = await startOnDisk()
      disk.mode = mode
      let reply
      const answered = alice.send({ amount: 10 }).then((result) => (reply = result))

      await healthIs(503)
      assert.equal((await alice.send()).outcome, 'T00')
      assert.equal((await admin.post('/balance', { accountId: 'alice', amountDiff: '1' })).status, 503)
      assert.match(await admin.get('/metrics'), /^ilp_connector_store_failing 1$/m)
      assert.deepEqual([reply, bob.received.length], [undefined, 1])

      disk.mode = 'ok'
      assert.equal((await answered).outcome, 'fulfilled')
      assert.deepEqual([await stored('alice'), await stored('bob')], ['10', '-10'])
      await healthIs(200)
      assert.equal((await alice.send()).outcome, 'fulfilled')
    })
  }

  it('does not charge a sender whose packet expired while it failed, but still owes the receiver', async () => {
    const { alice, admin, disk, stored } = await startOnDisk({ minMessageWindow: 10 })
    disk.mode = 'full'

    assert.equal((await alice.send({ amount: 10, expiresInMs: 300 })).outcome, 'R00')
    disk.mode = 'ok'
    await eventually(async () => assert.deepEqual([await stored('alice'), await stored('bob')], ['0', '-10']))
    assert.equal((await admin.get('/ledger')).assets.USD.position, '-10')
  })

  it('keeps a settlement that arrives meanwhile, and acknowledges it once it is stored', async () => {
    const { alice, disk, healthIs, stored } = await startOnDisk()
    disk.mode = 'full'
    const storedWhenAcknowledged = alice.moneyHandler('5').then(() => stored('alice'))
    await healthIs(503)

    disk.mode = 'ok'
    assert.equal(await storedWhenAcknowledged, '-5')
  })

  it('says so if it is shut down with changes that are not stored', async () => {
    const disk = new Disk()
    const { app, alice } = await startConnector({ ...disk.options, minMessageWindow: 10 }, { shutsDownItself: true })
    disk.mode = 'full'
    await alice.send({ expiresInMs: 300 })

    await assert.rejects(app.shutdown(), /not stored: no space left/)
  })
})
