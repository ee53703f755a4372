import assert from 'node:assert/strict'
import { Agent } from 'node:http'
import { deserializeIlpPrepare } from 'ilp-packet'
import { describeOnEachDatabase } from '../support/databases.js'
import { bearer, httpPeer, post, TOKEN } from '../support/http.js'
import { fulfill, prepare } from '../support/packets.js'
import { startProcess } from '../support/processes.js'
import { seededRandom } from '../support/random.js'
import { cleanUp, freePort } from '../support/resources.js'
import { eventually, sleep } from '../support/waiting.js'

const PATIENCE_MS = 40_000
const CHILD = { relation: 'child', assetCode: 'USD', assetScale: 2 }

/** Bob, outside of any instance. He counts what he has fulfilled and what he has been paid. */
async function startBob() {
  const peer = await httpPeer()
  const bob = { url: peer.origin, given: 0, payments: [], isSilent: false, unanswered: 0 }
  peer.respond = ({ path, body }, response) => {
    if (body === undefined) return
    if (path === '/money') return response.end(void bob.payments.push(Number(body.toString())))
    if (bob.isSilent) return bob.unanswered++
    bob.given += Number(deserializeIlpPrepare(body).amount)
    response.end(fulfill(body))
  }
  return bob
}

/** The built binary, with alice posting to it. It forwards half of each amount, so a one-sided entry would show. */
async function startInstance(options, bob, limits) {
  const publicPort = await freePort()
  const instance = await startProcess({
    ...options,
    publicPort,
    publicHost: '127.0.0.1',
    spread: 0.5,
    minMessageWindow: 100,
    accounts: {
      alice: { ...CHILD, plugin: 'http', options: { incoming: { staticToken: TOKEN } }, balance: limits.alice },
      bob: { ...CHILD, plugin: `${import.meta.dirname}/load-peer.js`, options: { url: bob.url }, balance: limits.bob },
    },
  })
  await eventually(() => instance.stdout.includes('connector ready'), PATIENCE_MS)
  const agent = new Agent({ keepAlive: true })
  cleanUp(() => agent.destroy())
  instance.send = (fields) =>
    post(`http://127.0.0.1:${publicPort}/accounts/alice/ilp`, bearer(TOKEN), prepare(fields), { agent }).then(
      ({ outcome }) => outcome,
      () => 'unanswered',
    )
  return instance
}

const total = (amounts) => amounts.reduce((sum, amount) => sum + Number(amount), 0)

describeOnEachDatabase('instances of the binary', (newStore) => {
  it('get the room back that a killed one held, once its packet has expired', async function () {
    this.timeout(90_000)
    const { options } = newStore()
    const bob = await startBob()
    const [doomed, survivor] = await Promise.all(
      [1, 2].map(() => startInstance(options, bob, { alice: { maximum: '100' } })),
    )
    const expiresAt = new Date(Date.now() + 2000)
    bob.isSilent = true
    void doomed.send({ amount: 100, expiresAt })
    await eventually(() => bob.unanswered === 1)
    await doomed.kill()
    bob.isSilent = false

    await eventually(async () => (await survivor.send({ amount: 100 })) === 'fulfilled', PATIENCE_MS)
    assert.ok(Date.now() > expiresAt.getTime())
    assert.deepEqual(await survivor.admin.balances(), { alice: '100', bob: '-50' })
  })

  it('keep limits, Fulfills and settlements exact under load, through kills and a restart of the database', async function () {
    this.timeout(180_000)
    const { options, server, open } = newStore()
    const bob = await startBob()
    const random = seededRandom(11)
    // Alice can go on only as she pays, and bob only as he is paid, so both limits are pressed throughout.
    const [maximum, minimum] = [4000, -1500]
    const limits = {
      alice: { maximum: `${maximum}` },
      bob: { minimum: `${minimum}`, maximum: '0', settleThreshold: '-200', settleTo: '0' },
    }
    const start = () => startInstance(options, bob, limits)
    const instances = await Promise.all([start(), start(), start()])
    const store = await open()
    const storedRow = async (id) => JSON.parse(await store.get(`!account:${id}`))

    const alice = { seen: 0, unanswered: 0, credited: 0, outcomes: new Set() }
    const breaches = []
    let isRunning = true
    cleanUp(() => (isRunning = false))
    async function sendOnAndOn() {
      while (isRunning) {
        const amount = 2 * random.between(1, 50)
        const outcome = await random.pick(instances).send({ amount, expiresInMs: 3000 })
        alice.outcomes.add(outcome)
        if (outcome === 'unanswered') alice.unanswered += amount
        if (outcome !== 'fulfilled') {
          await sleep(20)
          continue
        }
        alice.seen += amount
        if (alice.seen - alice.credited > maximum) breaches.push(`alice has sent ${alice.seen} for ${alice.credited}`)
      }
    }
    async function watchStore() {
      while (isRunning) {
        const rows = await Promise.all(['alice', 'bob'].map(storedRow)).catch(() => undefined)
        if (Number(rows?.[0].balance) > maximum || Number(rows?.[1].balance) < minimum) breaches.push(rows)
        await sleep(5)
      }
    }
    /** Lets alice run into her maximum, and pays it off. No instance is killed meanwhile. */
    async function trade(times) {
      for (let time = 0; time < times; time++) {
        await eventually(async () => Number((await storedRow('alice')).balance) > maximum / 2, PATIENCE_MS)
        if (time === 0 && alice.credited === 0)
          await eventually(async () => Number((await storedRow('alice')).balance) > maximum - 10, PATIENCE_MS)
        alice.credited += maximum / 2
        const payment = { accountId: 'alice', amountDiff: `${-maximum / 2}` }
        await eventually(async () => (await random.pick(instances).admin.post('/balance', payment)).status === 204)
      }
    }
    async function replace(isLeader) {
      const index = await eventually(async () => {
        const views = await Promise.all(instances.map(({ admin }) => admin.get('/cluster')))
        const leads = views.map((view) => view.instances.some((one) => one.isLeader && one.id === view.instanceId))
        return leads.includes(true) && leads.indexOf(isLeader)
      }, PATIENCE_MS)
      await trade(1)
      await instances[index].kill()
      instances[index] = await start()
    }

    const load = Promise.all([watchStore(), ...Array.from({ length: 12 }, sendOnAndOn)])
    await trade(4)
    await replace(false)
    await trade(4)
    await server.kill()
    await eventually(() => alice.outcomes.has('T00'))
    await server.start()
    await trade(4)
    await replace(true)
    const paymentsBefore = bob.payments.length
    await trade(4)
    await eventually(() => bob.payments.length > paymentsBefore, PATIENCE_MS)
    isRunning = false
    await load
    for (const instance of instances) assert.equal(await instance.kill('SIGTERM'), 0, instance.stdout)

    // One that does not settle, so that the books stand still.
    const { admin } = await startInstance(options, bob, {})
    const { accounts } = await admin.get('/balance')
    const { USD } = (await admin.get('/ledger')).assets
    const charged = Number(accounts.alice.balance) + alice.credited
    const [settled, inDoubt] = [Number(USD.settled), Number(accounts.bob.pendingSettlement)]
    const owed = settled - Number(accounts.bob.balance)
    const figures = JSON.stringify({
      alice,
      charged,
      owed,
      settled,
      inDoubt,
      given: bob.given,
      paid: total(bob.payments),
    })

    assert.deepEqual([breaches, USD.total, Number(USD.adjusted)], [[], '0', -alice.credited])
    assert.ok(alice.outcomes.has('T04'))
    assert.ok(charged >= alice.seen && charged <= alice.seen + alice.unanswered, figures)
    assert.ok(2 * owed >= charged && owed <= bob.given, figures)
    assert.ok(total(bob.payments) >= settled && total(bob.payments) <= settled + inDoubt, figures)
    assert.ok(settled + inDoubt <= owed, figures)
  })
})
