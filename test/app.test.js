import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { fileURLToPath } from 'node:url'
import { ConfigError, createApp } from '#built/src/index.js'
import { adminClient } from './support/admin-client.js'
import { account, startConnector } from './support/connector.js'
import { bufferMiddleware, moduleOf } from './support/extensions.js'
import { FakePlugin } from './support/fake-plugin.js'
import { launch } from './support/processes.js'
import { cleanUp, freePort, temporaryFolder } from './support/resources.js'
import { deferred, eventually } from './support/waiting.js'

const BASE = { ilpAddress: 'test.connector', backend: 'one-to-one', logLevel: 'silent' }
const TO_CARL = { destination: 'test.connector.carl' }

function create(options) {
  const app = createApp({ ...BASE, ...options })
  cleanUp(() => app.shutdown())
  return app
}

/** Options that take a port and a store's lock, which a second connector needs the first to have released. */
const exclusive = async () => ({ adminApi: true, adminApiPort: await freePort(), storePath: temporaryFolder() })

async function assertReleased(options) {
  await create(options).listen()
  assert.equal((await adminClient(options.adminApiPort).get('/health')).status, 'ok')
}

describe('createApp', () => {
  it('gives the config with its defaults, and the plugins, before listen', () => {
    const alice = account()
    const { config, getPlugin } = create({ accounts: { alice } })
    assert.deepEqual([config.ilpAddress, config.spread, config.get('maxHoldTime')], ['test.connector', 0.002, 30_000])
    assert.equal(getPlugin('alice'), alice.plugin)
    assert.throws(() => getPlugin('bob'), /unknown account id. accountId=bob/)
  })

  it('reads the environment only when it has no options', () => {
    Object.assign(process.env, { CONNECTOR_ILP_ADDRESS: 'test.env', CONNECTOR_SPREAD: '0.5' })
    cleanUp(() => delete process.env.CONNECTOR_ILP_ADDRESS && delete process.env.CONNECTOR_SPREAD)
    assert.deepEqual([createApp().config.ilpAddress, createApp().config.spread], ['test.env', 0.5])
    assert.equal(create().config.spread, 0.002)
  })

  it('throws ConfigError for bad options', () => {
    assert.throws(() => create({ spread: 'wide' }), ConfigError)
  })

  it('makes connectors that share nothing', async () => {
    const options = { collectDefaultMetrics: true }
    const [first, second] = [await startConnector(options), await startConnector(options)]
    await first.alice.send()
    await first.app.shutdown()
    await second.alice.send({ amount: 7 })
    assert.deepEqual(await second.admin.balances(), { alice: '7', bob: '-7' })
    assert.match(await second.admin.get('/metrics'), /^ilp_connector_incoming_ilp_packets\{.*\} 1$/m)
  })
})

describe('addPlugin', () => {
  it('works before and after listen, and starts each account once', async () => {
    const started = []
    const mine = bufferMiddleware(({ startup }, { accountId }) =>
      startup.insertLast({ name: 'mine', method: async () => started.push(accountId) }),
    )
    const app = create({ middlewares: { mine } })
    await app.addPlugin('alice', account())
    await Promise.all([app.listen(), app.listen()])
    await app.addPlugin('carl', account())
    assert.equal((await app.getPlugin('alice').send(TO_CARL)).outcome, 'fulfilled')
    assert.deepEqual(started, ['alice', 'carl'])
  })

  it('leaves listen no reason to connect a waiting plugin again', async () => {
    let calls = 0
    const app = create({ initialConnectTimeout: 0 })
    const plugin = Object.assign(new FakePlugin(), { connect: () => new Promise(() => calls++) })
    await app.addPlugin('alice', account({ plugin }))
    await app.listen()
    assert.equal(calls, 1)
  })

  it('refuses an id or an address that is taken, and bad options', async () => {
    const { app, alice } = await startConnector()
    await assert.rejects(app.addPlugin('bob', account()), /exists already/)
    await assert.rejects(app.addPlugin('carl', account({ ilpAddressSegment: 'bob' })), /same address/)
    await assert.rejects(app.addPlugin('carl', account({ assetScale: -1 })), ConfigError)
    await assert.rejects(app.addPlugin('!carl', account()), ConfigError)

    const results = await Promise.allSettled([app.addPlugin('carl', account()), app.addPlugin('carl', account())])
    assert.deepEqual(results.map(({ status }) => status).sort(), ['fulfilled', 'rejected'])
    for (const packet of [TO_CARL, {}]) assert.equal((await alice.send(packet)).outcome, 'fulfilled')
  })

  for (const method of ['connect', 'registerMoneyHandler']) {
    it(`leaves nothing behind if ${method} fails`, async () => {
      const { app, alice, admin } = await startConnector()
      const plugin = Object.assign(new FakePlugin(), { [method]: () => assert.fail('broken') })
      await assert.rejects(app.addPlugin('carl', account({ plugin })), /broken/)
      assert.equal(plugin.dataHandler, undefined)
      assert.equal((await alice.send(TO_CARL)).code, 'F02')
      assert.doesNotMatch(JSON.stringify(await admin.get('/status')), /carl/)

      await app.addPlugin('carl', account({ assetScale: 9 }))
      assert.equal((await alice.send(TO_CARL)).outcome, 'fulfilled')
    })
  }
})

describe('removePlugin', () => {
  it('lets packets in flight finish, disconnects, and keeps the balance', async () => {
    const { app, alice, bob, admin } = await startConnector()
    const release = bob.holdReplies()
    const inFlight = alice.send()
    const removal = app.removePlugin('bob')
    await eventually(async () => (await bob.send({ destination: 'test.nowhere' })).code === 'T01')
    assert.equal((await alice.send()).code, 'F02')
    assert.equal(bob.connected, true)

    release()
    await removal
    assert.equal((await inFlight).outcome, 'fulfilled')
    assert.deepEqual([bob.connected, bob.dataHandler, bob.moneyHandler], [false, undefined, undefined])
    await assert.rejects(app.removePlugin('bob'), /unknown account/)

    await app.addPlugin('bob', account({ plugin: bob }))
    assert.equal((await admin.balances()).bob, '-100')
  })

  it('leaves nothing of an account that is still being added', async () => {
    const slow = deferred()
    const mine = bufferMiddleware((_, { accountId }) => accountId === 'carl' && slow.promise)
    const { app, admin } = await startConnector({ middlewares: { mine } })
    const adding = app.addPlugin('carl', account())
    const carl = await eventually(() => app.getPlugin('carl'))
    await app.removePlugin('carl')
    slow.resolve()
    await adding
    assert.deepEqual([carl.connected, carl.dataHandler], [false, undefined])
    assert.doesNotMatch(JSON.stringify(await admin.get('/status')), /carl/)
  })
})

describe('shutdown', () => {
  it('refuses new packets with T01, finishes those in flight, and may be called twice', async () => {
    const { app, alice, bob } = await startConnector()
    const release = bob.holdReplies()
    const inFlight = alice.send()
    const stopping = [app.shutdown(), app.shutdown()]
    await eventually(async () => (await alice.send({ destination: 'test.nowhere' })).code === 'T01')
    release()
    await Promise.all(stopping)
    assert.deepEqual([(await inFlight).outcome, alice.connected], ['fulfilled', false])
  })

  it('before listen is final', async () => {
    const options = await exclusive()
    const app = create(options)
    await app.shutdown()
    await assert.rejects(app.listen(), /shut down/)
    await assert.rejects(app.addPlugin('carl', account()), /shutting down/)
    await assertReleased(options)
  })

  it('at any moment of listen or addPlugin leaves nothing open', async () => {
    for (const turns of [0, 1, 2, 4, 8, 16, 64]) {
      for (const begin of [(app) => app.listen(), (app) => app.addPlugin('carl', account()).catch(() => undefined)]) {
        const [options, alice] = [await exclusive(), account()]
        const app = create({ ...options, accounts: { alice } })
        const begun = begin(app)
        for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate)
        await Promise.all([app.shutdown(), begun])
        assert.deepEqual([alice.plugin.connected, alice.plugin.dataHandler], [false, undefined])
        await assertReleased(options)
      }
    }
  })

  it('ends the wait for a parent', async () => {
    const up = account({ relation: 'parent' })
    const app = create({ ilpAddress: undefined, initialConnectTimeout: 600_000, accounts: { up } })
    const listening = app.listen()
    await eventually(() => up.plugin.connected)
    await Promise.all([app.shutdown(), listening])
    assert.equal(up.plugin.connected, false)
  })

  it('disconnects a backend that finishes connecting afterwards', async () => {
    const [slow, calls] = [deferred(), []]
    class Backend {
      connect = () => calls.push('connect') && slow.promise.then(() => calls.push('connected'))
      disconnect = async () => calls.push('disconnect')
      getRate = async () => 1
    }
    const app = create({ backend: moduleOf(Backend) })
    const listening = app.listen()
    await eventually(() => calls.length === 1)
    await app.shutdown()
    slow.resolve()
    await listening
    assert.deepEqual(calls.slice(-2), ['connected', 'disconnect'])
  })

  it('follows a listen that fails', async () => {
    const options = await exclusive()
    const squatter = createServer().listen(options.adminApiPort, '127.0.0.1').unref()
    await once(squatter, 'listening')
    await assert.rejects(create(options).listen(), /adminApiPort.*already in use/)
    await once(squatter.close(), 'close')
    await assertReleased(options)
  })

  it('leaves no handle to keep the process alive', async () => {
    const running = launch(fileURLToPath(new URL('support/exits-by-itself.js', import.meta.url)), [temporaryFolder()])
    assert.equal(await running.exited, 0, running.stderr)
    assert.equal(running.stdout, 'shut down\n')
  })
})
