import assert from 'node:assert/strict'
import { FAILOVER_MS, startInstances } from '../cluster/instances.js'
import { paying } from '../delivery/support.js'
import { byHand, idOf, QUOTES, remoteClient, spending } from '../open-payments/auth/helpers.js'
import { skipTime } from '../open-payments/network.js'
import { ended, serving, usd } from '../open-payments/support.js'
import { listenerAt, standInEngine } from '../settlement/engine/stand-in.js'
import { adminClient } from '../support/admin-client.js'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { describeOnEachDatabase } from '../support/databases.js'
import { Disk } from '../support/disk-store.js'
import { freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { startHost } from '../wallets/support.js'
import { census, DAY_MS } from './support.js'

const CENT = { amount: '1', scale: 2 }
const [POLLING, INCOMING] = [{ interact: { start: ['redirect'] } }, { type: 'incoming-payment', actions: ['create'] }]

/** What `leaveOneOfEach` stores that is not for good. */
const PASSING = ['!agenda', '!credited', '!invoice', '!op-unclaimed', '!wallet-request', '!wallet-stream']
const pick = (counts, kinds) => kinds.map((kind) => counts[kind] ?? 0)

async function startWithEverything(engine, options, openPayments) {
  const settlementApiPort = await freePort()
  const host = await startHost({
    ...serving(openPayments, options),
    accounts: { payer: {}, peer: { settlementEngine: { url: engine.url } } },
    localDelivery: { enabled: true },
    settlementApiPort,
  })
  return Object.assign(host, { listener: listenerAt(settlementApiPort) })
}

/** Leaves each kind of record that expires, and a paid payment with its quote and its approved grant, which do not. */
async function leaveOneOfEach(host) {
  const [alice, bob] = [await host.wallet('alice'), await host.wallet('bob')]
  const keyed = adminClient(host.admin.port, { 'idempotency-key': 'once' })
  assert.equal((await keyed.post('/wallets/alice/deposits', { amount: '100' })).status, 200)
  assert.equal((await host.listener.credit('peer', CENT)).status, 201)
  const invoice = (await host.admin.post('/admin/invoices', { amount: '1' })).body
  const payment = paying({ ...invoice, condition: Buffer.from(invoice.condition, 'base64') })
  assert.equal((await host.payer.send(payment)).outcome, 'fulfilled')

  const hand = byHand(await remoteClient(), host)
  const create = async (path, { value: token }, json) => (await hand.call('POST', path, { token, json })).json
  const token = await hand.token([INCOMING, ...QUOTES])
  const expiresAt = new Date(Date.now() + 60_000).toISOString()
  const incoming = (fields) => create('/incoming-payments', token, { walletAddress: bob.url, ...fields })
  const [{ id: receiver }] = [await incoming(), await incoming(), await incoming({ expiresAt })]
  const quote = () =>
    create('/quotes', token, { method: 'ilp', walletAddress: alice.url, receiver, debitAmount: usd(1) })
  const [{ id: quoteId }] = [await quote(), await quote()]

  async function ask(verdict) {
    const grant = (await hand.ask(spending(alice), POLLING)).json
    if (verdict !== undefined) await host.admin.post(`/grants/${idOf(grant)}/${verdict}`)
    return grant.continue
  }
  const [next] = [await ask('approve'), await ask('approve'), await ask('reject'), await ask()]
  const { access_token: spender } = await create(next.uri, next.access_token)
  await ended(host, await create('/outgoing-payments', spender, { walletAddress: alice.url, quoteId }))
}

async function assertNoneIsSwept(store) {
  const counts = await census(store)
  assert.deepEqual(pick(counts, ['!grant', '!incoming-payment', '!quote', ...PASSING]), [5, 3, 2, 7, 1, 1, 7, 1, 1])
}

const assertAllAreSwept = (store) =>
  eventually(async () => {
    const counts = await census(store)
    assert.deepEqual(pick(counts, PASSING), [0, 0, 0, 0, 0, 0])
    assert.deepEqual(
      pick(counts, ['!grant', '!grant-state', '!incoming-payment', '!quote', '!op-list']),
      [1, 1, 1, 1, 4],
    )
    for (const [key, count] of await store.range({ prefix: '!op-count:' })) assert.equal(count, '0', key)
  }, FAILOVER_MS)

describe('what has expired', () => {
  it('is swept after a restart, each kind at its time, and the money stays', async () => {
    const [engine, disk] = [await standInEngine(), new Disk()]
    let host = await startWithEverything(engine, disk.options)
    await leaveOneOfEach(host)
    await assertNoneIsSwept(disk.data)
    const balances = await host.admin.balances()

    const kinds = [
      '!grant',
      '!quote',
      '!invoice',
      '!wallet-request',
      '!wallet-stream',
      '!incoming-payment',
      '!credited',
    ]
    const advance = stopClock()
    let passedMs = 0
    for (const [atMs, expected] of [
      [10 * 60_000 + 1, [2, 2, 1, 1, 1, 3, 1]],
      [65 * 60_000 + 1, [2, 1, 1, 1, 1, 3, 1]],
      [29.9 * DAY_MS, [2, 1, 0, 1, 1, 3, 1]],
      [399.9 * DAY_MS, [2, 1, 0, 0, 0, 3, 1]],
      [400 * DAY_MS + 1, [1, 1, 0, 0, 0, 1, 0]],
    ]) {
      await host.app.shutdown()
      advance(Math.round(atMs) - passedMs)
      passedMs = Math.round(atMs)
      host = await startWithEverything(engine, disk.options)
      await eventually(async () => assert.deepEqual(pick(await census(disk.data), kinds), expected))
    }
    await assertAllAreSwept(disk.data)
    assert.deepEqual([await host.admin.balances(), await host.balance('bob')], [balances, 1n])
  })

  it('is swept once Open Payments is on again, if it was off at the time', async () => {
    const [engine, disk] = [await standInEngine(), new Disk()]
    const first = await startWithEverything(engine, disk.options)
    await leaveOneOfEach(first)
    await first.app.shutdown()

    skipTime(401 * DAY_MS)
    const off = await startWithEverything(engine, disk.options, { enabled: false })
    await eventually(async () => (await census(disk.data))['!credited'] === undefined)
    await off.app.shutdown()
    await startWithEverything(engine, disk.options)
    await assertAllAreSwept(disk.data)
  })
})

describeOnEachDatabase('what has expired', (newDatabase) => {
  it('is swept by the next leader, whichever instance stored it', async () => {
    const [engine, database] = [await standInEngine(), newDatabase()]
    const start = () => startWithEverything(engine, database.options)
    const [[leader, follower], store] = [await startInstances(start), await database.open()]
    await leaveOneOfEach(follower)
    await assertNoneIsSwept(store)

    await leader.app.shutdown()
    skipTime(401 * DAY_MS)
    // Invoices are swept at the start of an instance, and then only once a minute.
    await start()
    await assertAllAreSwept(store)
  })
})

describe("a settlement's key", () => {
  it("is kept for 400 days after an engine's latest request with it, and a plugin's for good", async () => {
    const [engine, disk, advance] = [await standInEngine(), new Disk(), stopClock()]
    const { admin, alice } = await startConnector({
      ...disk.options,
      accounts: { alice: {}, bob: { settlementEngine: { url: engine.url } } },
      settlementApiPort: engine.connector.port,
    })
    const keys = async () => (await census(disk.data))['!credited']
    async function repeat() {
      assert.equal((await engine.connector.credit('bob', CENT, 'repeated')).status, 201)
      await alice.moneyHandler('1', { id: 'repeated' })
    }
    await engine.connector.credit('bob', CENT, 'single')
    await repeat()
    advance(399 * DAY_MS)
    await repeat()
    advance(DAY_MS + 1)
    await eventually(async () => (await keys()) === 2)
    await repeat()
    assert.deepEqual(await admin.balances(), { alice: '-1', bob: '-2' })

    advance(400 * DAY_MS + 1)
    await eventually(async () => (await keys()) === 1)
    await alice.moneyHandler('1', { id: 'repeated' })
    assert.equal((await admin.balances()).alice, '-1')
  })
})
