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
  const bob = {
    url: peer.origin,
    given: 0,
    payments: [],
    leavesUnanswered: () => false,
    isSilent: false,
    unanswered: 0,
  }
  peer.respond = ({ path, headers, body }, response) => {
    if (body === undefined) return
    if (path === '/money') {
      const payment = { amount: Number(body.toString()), pid: Number(headers.pid) }
      bob.payments.push(payment)
      return bob.leavesUnanswered(payment) || response.end()
    }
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

describeOnEachDatabase('instances of the binary', (newStore) => {
  it('get the room back that a killed one held, once its packet has expired', async function () {
    this.timeout(90_000)
    const { options } = newStore()
    const bob = await startBob()
    const start = () => startInstance(options, bob, { alice: { maximum: '100' } })
    const [doomed, survivor] = [await start(), await start()]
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
    const instances = [await start(), await start(), await start()]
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
    /** Pays off half of alice's maximum each time that she has used it. No instance is killed meanwhile. */
    async function trade(times) {
      for (let time = 0; time < times; time++) {
        await eventually(async () => Number((await storedRow('alice')).balance) > maximum / 2, PATIENCE_MS)
        alice.credited += maximum / 2
        const payment = { accountId: 'alice', amountDiff: `${-maximum / 2}` }
        await eventually(async () => (await random.pick(instances).admin.post('/balance', payment)).status === 204)
      }
    }
    async function replace(isChosen) {
      const index = instances.findIndex(({ child }) => isChosen(child.pid))
      await instances[index].kill()
      instances[index] = await start()
    }

    const load = Promise.all([watchStore(), ...Array.from({ length: 12 }, sendOnAndOn)])
    await eventually(async () => Number((await storedRow('alice')).balance) > maximum - 10, PATIENCE_MS)
    await trade(3)
    await replace((pid) => pid !== bob.payments.at(-1).pid)
    await trade(2)
    await server.kill()
    await eventually(() => alice.outcomes.has('T00'))
    await server.start()
    await trade(2)

    // The leader dies with a settlement that has arrived and is not booked. It is small, to leave bob room.
    let cutShort
    bob.leavesUnanswered = (payment) => cutShort === undefined && payment.amount < 1000 && (cutShort = payment)
    while (cutShort === undefined) await trade(1)
    await replace((pid) => pid === cutShort.pid)
    await trade(4)
    await eventually(() => bob.payments.at(-1) !== cutShort, PATIENCE_MS)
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
    const paid = bob.payments.reduce((sum, { amount }) => sum + amount, 0)
    const figures = JSON.stringify({ alice, charged, owed, settled, inDoubt, paid, given: bob.given })

    assert.deepEqual([breaches, USD.total, Number(USD.adjusted)], [[], '0', -alice.credited])
    assert.ok(alice.outcomes.has('T04'))
    assert.ok(charged >= alice.seen && charged <= alice.seen + alice.unanswered, figures)
    assert.ok(2 * owed >= charged && owed <= bob.given, figures)
    assert.ok(paid >= settled + cutShort.amount && paid <= settled + inDoubt, figures)
    assert.ok(settled + inDoubt <= owed, figures)
  })
})
