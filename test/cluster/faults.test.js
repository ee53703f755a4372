import assert from 'node:assert/strict'
import { account, startConnector } from '../support/connector.js'
import { describeOnEachDatabase, useDatabase } from '../support/databases.js'
import { startFlakyLink } from '../support/flaky-link.js'
import { startRedis } from '../support/redis.js'
import { cleanUp } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { startHost } from '../wallets/support.js'

const accounts = { alice: { balance: { maximum: '100' } }, bob: { balance: { minimum: '-100', maximum: '0' } } }

const healthIs = (admin, status) => eventually(async () => (await admin.request('GET', '/health')).status === status)
const balancesAre = (admin, alice) =>
  eventually(async () => assert.deepEqual(await admin.balances(), { alice: `${alice}`, bob: `${-alice}` }))

/** For an instance that has lost its database for good, and so may complain when it stops. */
async function startDoomed(options) {
  const connector = await startConnector(options, { shutsDownItself: true })
  cleanUp(() => connector.app.shutdown().catch(() => undefined))
  return connector
}

async function behindLink({ server, options }) {
  const link = await startFlakyLink(server)
  return { link, options: { ...options, storeConfig: { ...options.storeConfig, url: link.url } } }
}

describeOnEachDatabase('an instance whose database fails', (newStore) => {
  it('counts a hold and a commit once each when their replies are lost', async () => {
    const { link, options } = await behindLink(newStore())
    const { alice, admin } = await startConnector({ ...options, accounts })

    const lostCommit = link.loseReplyTo((request) => request.includes('"balance":"60"'))
    assert.equal((await alice.send({ amount: 60 })).outcome, 'fulfilled')
    await lostCommit
    await balancesAre(admin, 60)

    const lostHold = link.loseReplyTo((request) => request.includes('"wanted":["40"]'))
    assert.equal((await alice.send({ amount: 40 })).outcome, 'T00')
    await lostHold
    await healthIs(admin, 200)
    assert.equal((await alice.send({ amount: 40 })).outcome, 'fulfilled')
    assert.equal((await alice.send({ amount: 1 })).outcome, 'T04')
    await balancesAre(admin, 100)
  })

  it('refuses packets with a T code while the server is down, and then finishes what was in flight', async () => {
    const { server, options } = newStore()
    const { alice, bob, admin } = await startConnector({ ...options, accounts })
    await alice.send({ amount: 1 })
    const release = bob.holdReplies()
    const caught = alice.send({ amount: 10, expiresInMs: 20_000 })
    await eventually(() => bob.received.length === 2)

    await server.kill()
    await healthIs(admin, 503)
    release()
    assert.equal((await alice.send({ amount: 1 })).outcome, 'T00')
    await server.start()
    assert.equal((await caught).outcome, 'fulfilled')
    await healthIs(admin, 200)
    assert.equal((await alice.send({ amount: 20 })).outcome, 'fulfilled')
    await balancesAre(admin, 31)
  })
})

// The kind of database makes no difference here.
describe('an instance that is cut off from its database', () => {
  const newStore = useDatabase('redis')

  it('shuts down, and says that a Fulfill is not stored', async () => {
    const { link, options } = await behindLink(newStore())
    const { alice, bob, app } = await startDoomed({ ...options, accounts, minMessageWindow: 10 })
    const { respond } = bob
    bob.respond = (packet) => (link.cut(), respond(packet))
    const reply = alice.send({ amount: 10, expiresInMs: 2000 })
    await eventually(() => bob.received.length === 1)

    await assert.rejects(app.shutdown(), /may not be stored/)
    assert.equal((await reply).outcome, 'R00')
  })

  it('takes back the charge for a Fulfill that could not be stored in time', async () => {
    const { link, options } = await behindLink(newStore())
    const { alice, bob, admin } = await startConnector({ ...options, accounts, minMessageWindow: 10 })
    const { respond } = bob
    bob.respond = (packet) => (link.cut(), respond(packet))

    assert.equal((await alice.send({ amount: 10, expiresInMs: 2000 })).outcome, 'R00')
    link.mend()
    await eventually(async () => assert.deepEqual(await admin.balances(), { alice: '0', bob: '-10' }))
  })
})

describe('an instance with one connection to PostgreSQL', () => {
  const newStore = useDatabase('postgres')

  it('serves packets, payments and reads at once', async () => {
    const host = await startHost({ ...newStore({ poolSize: 1 }).options, accounts })
    await Promise.all([host.wallet('carol', { funds: 100 }), host.wallet('dave')])
    const work = Array.from({ length: 10 }, async () => {
      const [packet, payment] = await Promise.all([
        host.alice.send({ amount: 10 }),
        host.pay('carol', `${host.url}/dave`, 10),
        host.admin.get('/accounts/alice/history'),
      ])
      return `${packet.outcome} ${payment.state}`
    })

    assert.deepEqual(new Set(await Promise.all(work)), new Set(['fulfilled completed']))
    assert.equal(await host.balance('dave'), 100n)
  })
})

describe('an instance whose database loses writes', () => {
  async function startOnForgetfulRedis(test) {
    const redis = await startRedis(test, { appendonly: 'no' })
    return { redis, ...(await startDoomed({ store: 'redis', storeConfig: { url: redis.url }, accounts })) }
  }
  const alerted = (admin) => eventually(async () => /lost writes/.test(JSON.stringify(await admin.get('/alerts'))))

  it('raises an alert, and goes on from the books that are left, also for an account whose row is gone', async function () {
    const { redis, alice, app, admin } = await startOnForgetfulRedis(this)
    await alice.send({ amount: 10 })
    redis.command('save')
    await alice.send({ amount: 20 })
    await app.addPlugin('carol', account({ balance: { maximum: '5' } }))
    const fromCarol = async () => (await app.getPlugin('carol').send({ amount: 5 })).outcome === 'fulfilled'
    await eventually(fromCarol)
    await redis.kill()
    await redis.start()

    await alerted(admin)
    await eventually(fromCarol)
    assert.deepEqual(await admin.balances(), { alice: '10', bob: '-15', carol: '5' })
  })

  it('forwards nothing more if all is gone', async function () {
    const { redis, alice, bob, admin } = await startOnForgetfulRedis(this)
    await alice.send({ amount: 100 })
    await redis.kill()
    await redis.start()

    await alerted(admin)
    for (let tries = 0; tries < 20; tries++) {
      assert.equal((await alice.send({ amount: 1 })).outcome, 'T00')
      assert.equal((await admin.request('GET', '/health')).status, 503)
    }
    assert.equal(bob.received.length, 1)
  })
})
