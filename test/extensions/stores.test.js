import assert from 'node:assert/strict'
import { startConnector } from '../support/connector.js'
import { moduleOf } from '../support/extensions.js'
import { FakePlugin } from '../support/fake-plugin.js'

class Plugin extends FakePlugin {
  constructor(options, services) {
    super()
    Object.assign(this, { options, services, readAtOnce: services.store.get(':claim') })
  }
}

function mapStore(entries) {
  const seen = {}
  const store = moduleOf(
    class {
      constructor(options) {
        seen.options = options
      }
      get = async (key) => entries.get(key)
      put = async (key, value) => void entries.set(key, value)
      del = async (key) => void entries.delete(key)
    },
  )
  return { store, seen }
}

describe('a third-party store', () => {
  it('may be ilp-store-memory', async () => {
    const { alice, admin } = await startConnector({ store: 'ilp-store-memory' })
    await alice.send()
    assert.deepEqual(await admin.balances(), { alice: '100', bob: '-100' })
  })

  it('gets storePath and storeConfig, and keeps the books across a restart', async () => {
    const { store, seen } = mapStore(new Map())
    const first = await startConnector({ store, storePath: 'somewhere', storeConfig: { prefix: 'p' } })
    assert.deepEqual(seen.options, { path: 'somewhere', prefix: 'p' })
    await first.alice.send()
    await first.app.shutdown()
    assert.deepEqual(await (await startConnector({ store })).admin.balances(), { alice: '100', bob: '-100' })
  })
})

describe("a plugin's services", () => {
  it('are a store and a log, also among its options as _store and _log', async () => {
    const { alice } = await startConnector({ accounts: { alice: { plugin: moduleOf(Plugin), options: { a: 1 } } } })
    const { store, log } = alice.services
    assert.deepEqual(alice.options, { a: 1, _store: store, _log: log })
    for (const level of ['error', 'warn', 'info', 'debug', 'trace']) assert.equal(typeof log[level], 'function')
  })

  it('keep its keys behind its account id, where ilp-connector left them', async () => {
    const entries = new Map([['alice:claim', 'old']])
    const plugin = moduleOf(Plugin)
    const { store } = mapStore(entries)
    const { alice, bob } = await startConnector({ store, accounts: { alice: { plugin }, bob: { plugin } } })
    assert.deepEqual([await alice.readAtOnce, await bob.readAtOnce], ['old', undefined])

    await bob.services.store.put(':claim', 'new')
    await alice.services.store.del(':claim')
    assert.deepEqual(
      [...entries].filter(([key]) => !key.startsWith('!')),
      [['bob:claim', 'new']],
    )
  })
})
