import assert from 'node:assert/strict'
import { once } from 'node:events'
import { request } from 'node:http'
import { btpLink } from '../support/btp.js'
import { startConnector } from '../support/connector.js'
import { moduleOf } from '../support/extensions.js'
import { FakePlugin } from '../support/fake-plugin.js'
import { reject } from '../support/packets.js'

const INFO = { relation: 'child', assetCode: 'USD', assetScale: 2 }
const statusOf = async (reply) => (await reply).status

describe('the admin API', () => {
  it('shows health, status, routing and accounts', async () => {
    const { alice, bob, admin } = await startConnector()
    await alice.send()
    bob.setConnected(false)
    const route = (nextHop) => ({ nextHop, path: '' })
    const localRoutingTable = {
      'test.connector': route(''),
      'test.connector.alice': route('alice'),
      'test.connector.bob': route('bob'),
    }
    assert.deepEqual(await admin.get('/health'), { status: 'ok', checks: { packets: 'ok', store: 'ok', rates: 'ok' } })
    assert.deepEqual(await admin.get('/status'), {
      balances: { alice: '100', bob: '-100' },
      connected: { alice: true, bob: false },
      localRoutingTable,
    })

    const routing = await admin.get('/routing')
    assert.deepEqual(routing.localRoutingTable, localRoutingTable)
    assert.deepEqual(Object.keys(routing.forwardingRoutingTable), ['test.connector'])

    const { address, accounts } = await admin.get('/accounts')
    assert.equal(address, 'test.connector')
    assert.deepEqual(accounts.bob, { info: { ...INFO, plugin: 'FakePlugin' }, connected: false, adminInfo: false })
  })

  it('passes admin info to and from a plugin', async () => {
    const { alice, admin } = await startConnector()
    Object.assign(alice, { getAdminInfo: async () => ({ channels: 2n }), sendAdminInfo: async (echo) => ({ echo }) })
    const about = { account: 'alice', plugin: 'FakePlugin' }
    assert.deepEqual(await admin.get('/accounts/alice'), { ...about, info: { channels: '2' } })
    assert.deepEqual((await admin.post('/accounts/alice', { a: 1 })).body, { ...about, result: { echo: { a: 1 } } })
    assert.equal((await admin.get('/accounts/bob')).info, null)
    assert.equal(await statusOf(admin.post('/accounts/bob', {})), 400)
  })

  it('shows and adjusts balances', async () => {
    const { admin } = await startConnector({ accounts: { alice: { balance: { maximum: '50' } } } })
    assert.equal(await statusOf(admin.post('/balance', { accountId: 'alice', amountDiff: '-7' })), 204)
    const { balance, minimum, maximum } = (await admin.get('/balance')).accounts.alice
    assert.deepEqual([balance, minimum, maximum], ['-7', '-Infinity', '50'])
  })

  it('shows rates, and packets follow those that are put', async () => {
    const accounts = { alice: {}, bob: { assetCode: 'EUR' } }
    const { alice, admin } = await startConnector({ backend: 'static', accounts })
    assert.deepEqual(await admin.get('/rates'), { alice: { bob: null }, bob: { alice: null } })
    assert.equal((await admin.get('/health')).status, 'degraded')

    for (const EUR of [0.5, 2]) {
      assert.equal(await statusOf(admin.put('/rates', { base: 'USD', rates: { EUR } })), 204)
      assert.deepEqual(await admin.get('/rates'), { alice: { bob: EUR }, bob: { alice: 1 / EUR } })
      await alice.send()
    }
    assert.equal((await admin.balances()).bob, '-250')
    assert.deepEqual(await admin.get('/rates?from=alice'), { alice: { bob: 2 } })
    assert.equal(await statusOf((await startConnector()).admin.put('/rates', { USD: 1 })), 409)
  })

  it('dismisses an alert', async () => {
    const { alice, bob, admin } = await startConnector()
    bob.respond = () => reject('T04', { message: 'exceeded maximum balance.' })
    await alice.send()
    const [{ id }] = (await admin.get('/alerts')).alerts
    assert.equal(await statusOf(admin.request('DELETE', '/alerts/first')), 400)
    assert.equal(await statusOf(admin.request('DELETE', `/alerts/${id}`)), 204)
    assert.deepEqual(await admin.get('/alerts'), { alerts: [] })
  })

  it('adds an account, once', async () => {
    const { alice, admin } = await startConnector()
    const body = { id: 'carl', options: { ...INFO, plugin: moduleOf(FakePlugin) } }
    assert.deepEqual(await admin.post('/addAccount', body), { status: 200, body: { plugin: 'carl', connected: true } })
    assert.equal((await alice.send({ destination: 'test.connector.carl' })).outcome, 'fulfilled')
    assert.equal(await statusOf(admin.post('/addAccount', body)), 409)
  })

  it('gives 404 for what is not there', async () => {
    const { admin } = await startConnector()
    for (const path of [
      '/',
      '/status/',
      '/Status',
      '/accounts/nobody',
      '/accounts/%',
      '/accounts/__proto__',
      '/rates?from=x',
    ]) {
      assert.equal(await statusOf(admin.request('GET', path)), 404, path)
    }
    assert.equal(await statusOf(admin.post('/status', {})), 404)
  })

  it('gives 400 for a bad body, and changes nothing', async () => {
    const { alice, admin } = await startConnector({ backend: 'static', backendConfig: { USD: 1 } })
    alice.sendAdminInfo = async () => 'taken'
    const before = await admin.get('/status')
    const taken = { listener: { port: admin.port, secret: 's' } }
    const everywhere = ['', '{', 'null', '[]', '"text"', '7']
    for (const [method, path, bodies] of [
      ['POST', '/accounts/alice', []],
      ['POST', '/balance', [{}, { accountId: 'alice', amountDiff: 'ten' }, { accountId: 'alice', amountDiff: 1.5 }]],
      ['PUT', '/rates', [{}, { USD: -1 }, { USD: 'one' }]],
      [
        'POST',
        '/addAccount',
        [
          { id: 'carl' },
          { id: 7, options: { ...INFO, plugin: 'ilp-plugin-btp' } },
          { id: '__proto__', options: { ...INFO, plugin: 'ilp-plugin-btp' } },
          { id: 'carl', options: { ...INFO, plugin: './absent.js' } },
          { id: 'carl', options: { ...INFO, plugin: 'ilp-plugin-btp', options: taken } },
        ],
      ],
    ]) {
      for (const body of [...everywhere, ...bodies]) {
        const reply = await admin.request(method, path, body)
        assert.deepEqual([reply.status, typeof reply.body.error], [400, 'string'], `${path} ${JSON.stringify(body)}`)
      }
    }
    assert.deepEqual(await admin.get('/status'), before)
  })

  it('gives 413 for a body over 1 MiB, whether or not its length is announced', async () => {
    const { admin } = await startConnector()
    const ofSize = (size) => JSON.stringify({ accountId: 'alice', amountDiff: '1' }).padEnd(size)
    assert.equal(await statusOf(admin.post('/balance', ofSize(2 ** 20))), 204)

    // Neither request is finished, so the answer cannot be lost to a reset of the socket.
    for (const [headers, body] of [
      [{ 'content-length': 2 ** 20 + 1 }, '{'],
      [{}, ofSize(2 ** 20 + 1)],
    ]) {
      const sending = request(`${admin.url}/balance`, { method: 'POST', headers, agent: false })
      sending.write(body)
      const [{ statusCode }] = await once(sending, 'response')
      sending.on('error', () => undefined).destroy()
      assert.equal(statusCode, 413)
    }
    assert.equal((await admin.balances()).alice, '1')
  })

  it('puts no secret in any reply', async () => {
    const token = 'hush-token'
    const fail = () => Promise.reject(new Error(`${token} was refused by btp+ws://:hush-password@host`))
    class Failing extends FakePlugin {
      connect = fail
    }
    const { admin } = await startConnector({
      adminApiKey: 'hush-key',
      routingSecret: 'hush-routing',
      initialConnectTimeout: 100,
      accounts: {
        listening: { plugin: 'ilp-plugin-btp', options: (await btpLink('hush-link')).listening },
        instance: { plugin: Object.assign(new FakePlugin(), { token, getAdminInfo: fail }), options: { token } },
      },
    })
    const failures = [
      await admin.request('GET', '/accounts/instance'),
      await admin.post('/addAccount', { id: 'c', options: { ...INFO, plugin: moduleOf(Failing), options: { token } } }),
    ]
    assert.deepEqual(
      failures.map(({ status }) => status),
      [502, 502],
    )

    const paths = 'health status routing accounts accounts/listening balance ledger rates stats alerts metrics'
    const replies = await Promise.all(paths.split(' ').map((path) => admin.get(`/${path}`)))
    assert.doesNotMatch(JSON.stringify([failures, replies]), /hush/)
  })
})
