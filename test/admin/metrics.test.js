import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { reject } from '../support/packets.js'
import { requireSystemPackage } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const requireAsReference = createRequire(createRequire(import.meta.url).resolve('reference-connector'))
const inheritedNames = () => new (requireAsReference('./services/stats').default)().getStatus().map(({ name }) => name)

const INHERITED_PROCESS_GAUGES = ['nodejs_active_handles_total', 'nodejs_active_requests_total']

/** A connector in which every metric has had something to count. */
async function busyConnector(options) {
  stopClock()
  const accounts = {
    alice: { rateLimit: { refillCount: 3 } },
    bob: { assetCode: 'E"U\\R', balance: { maximum: '1000', settleThreshold: '-1' } },
  }
  const connector = await startConnector({ accounts, ...options })
  const { alice, bob, admin } = connector
  await alice.send({ amount: 100 })
  bob.respond = () => reject('F06')
  await alice.send({ amount: 20 })
  await alice.send({ amount: 3, destination: 'test.nowhere' })
  await alice.send()
  await alice.moneyHandler('40')
  await eventually(async () => (await admin.balances()).bob === '0')
  return connector
}

describe('the metrics', () => {
  it('count packets, amounts and settlements under the names and labels of ilp-connector', async () => {
    const { admin } = await busyConnector()
    await admin.get('/metrics')
    const stats = await admin.get('/stats')
    assert.deepEqual(
      stats.map(({ name }) => name),
      inheritedNames(),
    )
    assert.deepEqual(stats[0].values[0].labels, { result: 'fulfilled', account: 'alice', asset: 'USD', scale: 2 })

    const summary = stats.map(({ name, values }) => [
      name.replace('ilp_connector_', ''),
      values
        .map(({ labels: { account, result, code }, value }) =>
          [account, result, code, `=${value}`].filter(Boolean).join(' '),
        )
        .sort(),
    ])
    assert.deepEqual(Object.fromEntries(summary), {
      incoming_ilp_packets: ['alice failed =1', 'alice fulfilled =1', 'alice rejected =1'],
      incoming_ilp_packet_value: ['alice failed =3', 'alice fulfilled =100', 'alice rejected =20'],
      outgoing_ilp_packets: ['bob fulfilled =1', 'bob rejected F06 =1'],
      outgoing_ilp_packet_value: ['bob fulfilled =100', 'bob rejected =20'],
      incoming_money: ['alice succeeded =40'],
      outgoing_money: ['bob succeeded =100'],
      rate_limited_ilp_packets: ['alice =1'],
      rate_limited_money: [],
      balance: ['alice =60', 'bob =0'],
    })
  })

  it('include a latency histogram for each direction', async () => {
    const scraped = await (await busyConnector()).admin.get('/metrics')
    for (const [direction, count] of [
      ['incoming', 3],
      ['outgoing', 2],
    ]) {
      const lines = scraped
        .split('\n')
        .filter((line) => line.startsWith(`ilp_connector_${direction}_ilp_packet_duration`))
      const valuesOf = (suffix) =>
        lines.filter((line) => line.includes(suffix)).map((line) => Number(line.split(' ').at(-1)))
      const buckets = valuesOf('_bucket{')
      assert.deepEqual(buckets, buckets.toSorted())
      assert.deepEqual([valuesOf('le="+Inf"'), valuesOf('_count{')], [[count], [count]])
    }
  })

  it('give reject codes that a peer makes up one label', async () => {
    const { alice, bob, admin } = await startConnector()
    bob.respond = () => reject(String(100 + bob.received.length))
    for (let count = 0; count < 50; count++) await alice.send()
    const [line, ...others] = (await admin.get('/metrics')).match(/^ilp_connector_outgoing_ilp_packets\{.*/gm)
    assert.match(line, /code="other".* 50$/)
    assert.deepEqual(others, [])
  })

  it('drop the series of a removed account', async () => {
    const { app, admin } = await busyConnector()
    assert.match(await admin.get('/metrics'), /account="bob"/)
    await Promise.all([app.removePlugin('alice'), app.removePlugin('bob')])
    assert.doesNotMatch(await admin.get('/metrics'), /account="/)
  })

  for (const collectDefaultMetrics of [false, true]) {
    it(`pass promtool but for the inherited names, ${collectDefaultMetrics ? 'with' : 'without'} those of the process`, async function () {
      requireSystemPackage(this, spawnSync('promtool', ['--version']).status === 0, 'promtool')
      const input = await (await busyConnector({ collectDefaultMetrics })).admin.get('/metrics')
      assert.equal(input.includes('process_cpu_seconds_total'), collectDefaultMetrics)

      const { stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' })
      const findings = (stdout + stderr).split('\n').filter(Boolean)
      const inherited = [...inheritedNames(), ...INHERITED_PROCESS_GAUGES]
      assert.ok(findings.length > 0)
      assert.deepEqual(
        findings.filter((finding) => !inherited.includes(finding.split(' ')[0])),
        [],
      )
    })
  }
})
