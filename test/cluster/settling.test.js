import assert from 'node:assert/strict'
import { World } from '../settlement/channels/memory-chain.js'
import { pair, Side } from '../settlement/channels/peers.js'
import { standInEngine } from '../settlement/engine/stand-in.js'
import { startConnector } from '../support/connector.js'
import { bearer, httpPeer, post, TOKEN } from '../support/http.js'
import { prepare, reject } from '../support/packets.js'
import { freePort } from '../support/resources.js'
import { deferred, eventually, sleep } from '../support/waiting.js'
import { startHostProcess } from '../wallets/support.js'
import {
  FAILOVER_MS,
  freeze,
  leads,
  meshed,
  postedAccount,
  postingAccount,
  sharedStore,
  startInstances,
  thaw,
} from './instances.js'
import { describeEachStore } from './support.js'

const balance = { maximum: '1000', settleThreshold: '-50' }
const isSettled = ({ admin }) => eventually(async () => (await admin.balances()).bob === '0', FAILOVER_MS)
const amountsPaidBy = (engine) => [...engine.payments.values()].map(({ amount }) => amount)

describeEachStore('settling in a cluster', (startDatabase) => {
  it('pays each debt once while one leader is frozen and the next is killed', async function () {
    this.timeout(3 * FAILOVER_MS)
    const [{ options }, engine, peer] = [await startDatabase(this), await standInEngine(), await httpPeer()]
    const accounts = {
      alice: postingAccount(),
      bob: postedAccount(peer, { balance, settlementEngine: { url: engine.url } }),
    }
    const [first, second] = await startInstances(async () =>
      startHostProcess({ ...options, accounts, settlementApiPort: await freePort() }),
    )
    async function oweUnanswered({ url }, amount) {
      const paidBefore = engine.payments.size
      engine.isMute = true
      assert.equal((await post(`${url}/ilp`, bearer(TOKEN), prepare({ amount }))).outcome, 'fulfilled')
      await eventually(() => engine.payments.size > paidBefore)
      engine.isMute = false
    }

    await oweUnanswered(second, 60)
    assert.equal((await second.admin.get('/settlements')).settlements.length, 1)
    freeze(first)
    await isSettled(second)
    thaw(first)
    await meshed([first, second])
    assert.deepEqual([await leads(first), await leads(second)], [false, true])

    await oweUnanswered(first, 70)
    await second.kill()
    await isSettled(first)
    assert.deepEqual(amountsPaidBy(engine), ['60', '70'])
    assert.deepEqual((await first.admin.get('/settlements')).settlements, [])
    assert.equal((await first.admin.get('/ledger')).assets.USD.total, '0')
  })
})

describe('settling in a cluster', () => {
  it('pays by the plugin that has the link, and lets that payment finish before it shuts down', async function () {
    const options = { ...(await sharedStore(this)), accounts: { alice: {}, bob: { balance } } }
    const [leader, follower] = await startInstances(() => startConnector(options))
    const payment = deferred()
    leader.bob.setConnected(false)
    follower.bob.acceptPayment = () => payment.promise

    assert.equal((await leader.alice.send({ amount: 60 })).outcome, 'fulfilled')
    await eventually(() => follower.bob.payments.length > 0)
    const stopped = follower.app.shutdown()
    await eventually(async () => (await leader.alice.send({ amount: 0 })).outcome !== 'fulfilled')
    payment.resolve()
    await stopped

    await isSettled(leader)
    assert.deepEqual([leader.bob.payments, follower.bob.payments], [[], ['60']])
  })

  it('leaves a settlement that its engine keeps refusing to the next leader', async function () {
    const [store, engine] = [await sharedStore(this), await httpPeer()]
    const [keys, paid] = [[], []]
    let status = 500
    engine.respond = ({ headers: { 'idempotency-key': key } }, response) => {
      if (key !== undefined) (status === 500 ? keys : paid).push(key)
      response.writeHead(key === undefined ? 201 : status).end()
    }
    const accounts = { alice: {}, bob: { balance, settlementEngine: { url: engine.url } } }
    const [leader, follower] = await startInstances(async () =>
      startConnector({ ...store, accounts, settlementApiPort: await freePort() }),
    )
    await follower.alice.send({ amount: 60 })
    await eventually(() => keys.length > 1)
    // Leaves it time to write whatever it concludes from the end of its term.
    leader.alice.disconnect = () => sleep(200)
    await leader.app.shutdown()
    status = 201

    await isSettled(follower)
    assert.deepEqual(paid, [keys[0]])
  })

  it("presents the last leader's claim, and signs no other", async function () {
    const [world, disk] = [new World(), { options: await sharedStore(this) }]
    const [leader, payee] = pair(world)
    const follower = Object.assign(new Side('left', world), { other: payee })
    await payee.start()
    await startInstances(async (index) => {
      const side = Object.assign([leader, follower][index], { disk })
      await side.start()
      return side
    })
    const presented = deferred()
    leader.onMessage = (type, pass) => (type === 'channel.claim' ? (presented.resolve(), reject('T00')) : pass())

    await follower.pay(150)
    await presented.promise
    await leader.app.shutdown()
    await eventually(async () => assert.deepEqual([await follower.balance(), await payee.balance()], ['0', '0']))
    const { channels } = await follower.admin.get('/channels?all=true')
    assert.deepEqual(
      channels.map(({ claimed }) => claimed),
      ['1500000'],
    )
  })
})
