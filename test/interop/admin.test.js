import assert from 'node:assert/strict'
import { reject } from '../support/packets.js'
import { eventually } from '../support/waiting.js'
import { allFinished, assertBoth, btpAccount, onBoth, outcomeOf, sendEach, USD_CHILD } from './network.js'

const route = (nextHop, path = '') => ({ nextHop, path })

/** Each sample line of the Prometheus text, and each metric's type. */
const linesOf = (metrics) => metrics.split('\n').filter((line) => /^(\w|# TYPE)/.test(line))

/** `/stats` without its help texts, and with its samples in one order. */
const samplesOf = (stats) =>
  stats.map(({ help, values, ...metric }) => ({
    ...metric,
    help: typeof help,
    values: values.map(({ labels, ...sample }) => JSON.stringify([Object.entries(labels).sort(), sample])).sort(),
  }))

describe('the admin API, beside ilp-connector', () => {
  it('describes accounts, routes and balances alike', async () => {
    const limits = { maxPacketAmount: '500', balance: { minimum: '-70', maximum: '1000' } }
    const localRoutingTable = {
      'test.connector': route(''),
      'test.connector.alice': route('alice'),
      'test.connector.bob': route('bob'),
      'test.far': route('bob'),
    }
    const btpChild = { ...USD_CHILD, plugin: 'ilp-plugin-btp' }
    await assertBoth(
      { peers: { alice: limits, bob: {} }, routes: [{ targetPrefix: 'test.far', peerId: 'bob' }] },
      async ({ alice, admin }) => {
        await alice.send({ amount: 100 })
        const adjusted = await admin.post('/balance', { accountId: 'alice', amountDiff: '-30' })
        const { balance, minimum, maximum } = (await admin.get('/balance')).accounts.alice
        const routing = await admin.get('/routing')
        return {
          adjusted: adjusted.status,
          balance: { balance, minimum, maximum },
          status: await admin.get('/status'),
          accounts: await admin.get('/accounts'),
          routing: { ...routing, routingTableId: routing.routingTableId.replace(/[\da-f]/g, 'x') },
        }
      },
      {
        adjusted: 204,
        balance: { balance: '70', ...limits.balance },
        status: { balances: { alice: '70', bob: '-100' }, connected: { alice: true, bob: true }, localRoutingTable },
        accounts: {
          address: 'test.connector',
          accounts: {
            alice: { info: { ...btpChild, ...limits }, connected: true, adminInfo: false },
            bob: { info: btpChild, connected: true, adminInfo: false },
          },
        },
        routing: {
          routingTableId: 'xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx',
          currentEpoch: 2,
          localRoutingTable,
          forwardingRoutingTable: {
            'test.connector': route('', 'test.connector'),
            'test.far': route('bob', 'test.connector'),
          },
          routingLog: [
            { prefix: 'test.connector', route: route('', 'test.connector'), epoch: 0 },
            { prefix: 'test.far', route: route('bob', 'test.connector'), epoch: 1 },
          ],
          // Children exchange no routes.
          peers: {},
        },
      },
    )
  })

  it('counts the same traffic under the same names and labels', async () => {
    const plugin = `${import.meta.dirname}/extensions/plugin.cjs`
    const { reference, switchyard } = await onBoth(
      {
        peers: {
          alice: { plugin, maxPacketAmount: '1000' },
          bob: { plugin, balance: { maximum: '0', settleThreshold: '-50' } },
          carol: { rateLimit: { refillCount: 1, refillPeriod: 1_000_000_000 } },
        },
      },
      async ({ alice, bob, carol, admin }) => {
        await sendEach(alice, [100, 2000])
        await eventually(async () => (await admin.get('/metrics')).includes('ilp_connector_outgoing_money{'))
        await admin.post('/accounts/alice', { receive: '40' })
        await alice.send({ destination: 'test.nowhere' })
        await sendEach(carol, [1, 1])
        bob.respond = () => reject('F99')
        await alice.send({ amount: 7 })
        return { stats: samplesOf(await admin.get('/stats')), metrics: linesOf(await admin.get('/metrics')) }
      },
    )

    assert.deepEqual(switchyard.stats, reference.stats)
    const inheritedNames = reference.stats.map(({ name }) => name)
    const isInherited = (line) => inheritedNames.includes(/ilp_connector_\w+/.exec(line)?.[0])
    assert.deepEqual(switchyard.metrics.filter(isInherited).sort(), reference.metrics.sort())
    for (const line of [
      'ilp_connector_incoming_ilp_packet_value{result="fulfilled",account="alice",asset="USD",scale="2"} 100',
      'ilp_connector_outgoing_ilp_packets{result="rejected",code="F99",account="bob",asset="USD",scale="2"} 1',
      'ilp_connector_rate_limited_ilp_packets{account="carol",asset="USD",scale="2"} 1',
      'ilp_connector_balance{account="alice",asset="USD",scale="2"} 60',
    ]) {
      assert.ok(switchyard.metrics.includes(line), line)
    }
  })

  it('adds an account that packets then reach', async () => {
    await assertBoth(
      {},
      async ({ alice, admin }) => {
        const { account, peer } = await btpAccount('carol')
        const [added] = await allFinished([
          admin.post('/addAccount', { id: 'carol', options: account }),
          peer.connect(),
        ])
        const outcome = await outcomeOf(alice, { destination: 'test.connector.carol' })
        return { added, outcome, balances: await admin.balances() }
      },
      {
        added: { status: 200, body: { plugin: 'carol', connected: true } },
        outcome: 'fulfilled',
        balances: { alice: '100', bob: '0', carol: '-100' },
      },
    )
  })
})
