import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse, stringify } from 'yaml'
import { fileWith, printed } from '../cli/helpers.js'
import { btpPeer } from '../support/btp.js'
import { startConnector } from '../support/connector.js'
import { asVariables, launch, SWITCHYARD } from '../support/processes.js'
import { freePort, requireSystemPackage, temporaryFolder } from '../support/resources.js'

const example = (...path) => join(import.meta.dirname, '../../docs/examples', ...path)
const textOf = (...path) => readFileSync(example(...path), 'utf8')

describe('the monitoring examples', () => {
  const dashboardQueries = () =>
    JSON.parse(textOf('monitoring/dashboard.json')).panels.flatMap(({ targets }) => targets.map(({ expr }) => expr))

  function promtool(test, ...parameters) {
    const { error, status, stdout, stderr } = spawnSync('promtool', parameters, { encoding: 'utf8' })
    requireSystemPackage(test, error?.code !== 'ENOENT', 'prometheus')
    assert.equal(status, 0, stdout + stderr)
    return stdout
  }

  it('have a scrape configuration and rules that promtool accepts', function () {
    assert.match(promtool(this, 'check', 'config', example('monitoring/prometheus.yaml')), /[1-9]\d* rules found/)
  })

  it('have rules that pass their unit tests', function () {
    assert.match(promtool(this, 'test', 'rules', example('monitoring/alerts.test.yaml')), /SUCCESS/)
  })

  it('have a dashboard whose queries parse', function () {
    const rules = dashboardQueries().map((query, index) => ({
      record: `query_${index}`,
      expr: query.replaceAll('$__rate_interval', '1m'),
    }))
    const file = fileWith('queries.yaml', stringify({ groups: [{ name: 'dashboard', rules }] }))
    assert.match(promtool(this, 'check', 'rules', file), RegExp(` ${rules.length} rules found`))
  })

  it('name only metrics that a connector exposes', async () => {
    const { alice, admin } = await startConnector({
      accounts: { alice: { rateLimit: { refillCount: 1, refillPeriod: 3_600_000 } }, bob: {} },
    })
    assert.deepEqual([(await alice.send()).outcome, (await alice.send()).outcome], ['fulfilled', 'T05'])

    const exposed = new Set((await admin.get('/metrics')).match(/^\w+/gm))
    for (const file of ['alerts.yaml', 'dashboard.json']) {
      const missing = textOf('monitoring', file)
        .match(/\bilp_\w+/g)
        .filter((name) => !exposed.has(name))
      assert.deepEqual(missing, [], file)
    }
  })
})

describe('the Docker examples', () => {
  const services = () => parse(textOf('docker/compose.yaml'), { merge: true }).services

  it('mount files that exist, publish only on loopback, and wait for packets in flight', () => {
    const all = Object.values(services())
    const mounted = all.flatMap(({ volumes }) => volumes).filter((volume) => volume.startsWith('.'))
    for (const volume of mounted) assert.ok(existsSync(example('docker', volume.split(':')[0])), volume)
    for (const port of all.flatMap(({ ports = [] }) => ports)) assert.match(port, /^127\.0\.0\.1:/)

    const { maxHoldTime } = parse(textOf('docker/connector.yaml'), { version: '1.1' })
    assert.ok(parseInt(services().connector.stop_grace_period) * 1000 > maxHoldTime)
  })

  it('configure a connector that takes its client, lets Prometheus in and passes the health check', async () => {
    const [adminApiPort, publicPort] = [await freePort(), await freePort()]
    const env = {
      ...Object.fromEntries(Object.keys(services().connector.environment).map((name) => [name, `a-${name}`])),
      ...asVariables({ adminApi: true, adminApiHost: '127.0.0.1', adminApiPort, storePath: temporaryFolder() }),
      ...asVariables({ publicHost: '127.0.0.1', publicPort }),
    }
    const checking = launch(SWITCHYARD, ['check', example('docker/connector.yaml')], { env })
    const running = launch(SWITCHYARD, ['start', example('docker/connector.yaml')], { env })
    assert.deepEqual([await checking.exited, checking.stderr], [0, ''])
    await printed(running, 'admin API listening')
    await btpPeer({ server: `btp+ws://:${env.ALICE_SECRET}@127.0.0.1:${publicPort}/accounts/alice/btp` }).connect()
    await printed(running, 'connector ready')

    const scrape = async (password) => {
      const headers = { connection: 'close', authorization: `Basic ${btoa(`prometheus:${password}`)}` }
      return (await fetch(`http://127.0.0.1:${adminApiPort}/metrics`, { method: 'HEAD', headers })).status
    }
    assert.deepEqual([await scrape(env.CONNECTOR_ADMIN_API_KEY), await scrape('wrong')], [200, 401])

    const [, flag, script] = JSON.parse(/^HEALTHCHECK[^[]*(.*)/m.exec(textOf('docker/Dockerfile'))[1])
    const probe = () => launch(flag, [script], { env }).exited
    assert.equal(await probe(), 0)
    await running.kill()
    assert.equal(await probe(), 1)
  })
})
