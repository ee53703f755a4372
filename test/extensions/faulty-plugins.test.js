import assert from 'node:assert/strict'
import { account, startConnector } from '../support/connector.js'
import { throwables } from '../support/extensions.js'
import { FakePlugin } from '../support/fake-plugin.js'
import { fulfill, prepare } from '../support/packets.js'
import { deferred, eventually } from '../support/waiting.js'

const TO_FAULTY = { destination: 'test.connector.faulty' }
const never = () => new Promise(() => undefined)
const pluginWith = (methods) => Object.assign(new FakePlugin(), methods)

const startWith = (methods, options, balance) =>
  startConnector({ accounts: { faulty: { plugin: pluginWith(methods), balance }, alice: {}, bob: {} }, ...options })

async function assertOthersUnharmed({ alice, admin }) {
  assert.equal((await alice.send()).outcome, 'fulfilled')
  const { accounts } = await admin.get('/balance')
  assert.deepEqual([accounts.alice.pendingIncoming, accounts.faulty.pendingOutgoing], ['0', '0'])
  assert.equal(typeof (await admin.get('/status')).connected.faulty, 'boolean')
}

const METHODS = [
  'connect',
  'disconnect',
  'isConnected',
  'sendData',
  'sendMoney',
  'registerDataHandler',
  'registerMoneyHandler',
  'deregisterDataHandler',
  'deregisterMoneyHandler',
  'on',
  'removeListener',
  'getAdminInfo',
]

describe('a faulty plugin', () => {
  for (const method of METHODS) {
    it(`harms no other account by throwing in ${method}`, async () => {
      const { 'an error': error, 'a revoked proxy': proxy } = throwables()
      const throwing = (thrown) => () => {
        throw thrown
      }
      for (const fail of [throwing(error), throwing(proxy), async () => throwing(undefined)()]) {
        const prefunded = { maximum: '1000', settleThreshold: '1', settleTo: '500' }
        const connector = await startWith({ [method]: fail }, {}, prefunded)
        await connector.alice.send(TO_FAULTY)
        await connector.admin.request('GET', '/accounts/faulty')
        await assertOthersUnharmed(connector)
        await connector.app.shutdown()
        assert.equal(connector.bob.connected, false)
      }
    })
  }

  it('gets its packets rejected, whatever it throws or answers', async () => {
    const connector = await startWith()
    const { alice, faulty, admin } = connector
    for (const [name, thrown] of Object.entries(throwables())) {
      faulty.respond = () => Promise.reject(thrown)
      assert.equal((await alice.send(TO_FAULTY)).code, 'F02', name)
    }
    const cutShort = (packet) => fulfill(packet).subarray(0, 20)
    for (const respond of [() => undefined, () => 'ok', () => ({}), () => Buffer.of(13), () => prepare(), cutShort]) {
      faulty.respond = respond
      assert.equal((await alice.send(TO_FAULTY)).code, 'F00')
    }
    assert.deepEqual(await admin.balances(), { faulty: '0', alice: '0', bob: '0' })
    await assertOthersUnharmed(connector)
  })

  it('books no settlement that is not a whole amount', async () => {
    const { faulty, admin } = await startWith()
    for (const amount of ['-5', '1.5', 'ten', '', undefined, NaN, Object.create(null)]) {
      await assert.rejects(faulty.moneyHandler(amount))
    }
    assert.equal((await admin.balances()).faulty, '0')
  })

  it('may emit errors, and answer isConnected with itself', async () => {
    const connector = await startWith()
    connector.faulty.isConnected = () => connector.faulty
    connector.faulty.self = connector.faulty
    connector.faulty.emit('error', new Error('broken'))
    await assertOthersUnharmed(connector)
  })

  it('holds up neither start-up nor shutdown by hanging', async () => {
    const connector = await startWith({ connect: never, disconnect: never }, { initialConnectTimeout: 10 })
    assert.equal((await connector.alice.send(TO_FAULTY)).code, 'T01')
    await assertOthersUnharmed(connector)
    await connector.app.shutdown()
    assert.equal(connector.faulty.dataHandler, undefined)
  })

  it('is asked again after it fails to connect', async () => {
    const { alice, faulty } = await startWith({ connect: () => Promise.reject(new Error('not yet')) })
    delete faulty.connect
    await eventually(async () => (await alice.send(TO_FAULTY)).outcome === 'fulfilled')
  })

  for (const isReused of [false, true]) {
    it(`that connects after its removal is ${isReused ? 'left to its new account' : 'disconnected'}`, async () => {
      const late = deferred()
      const { app, faulty } = await startWith({ connect: () => late.promise }, { initialConnectTimeout: 0 })
      await app.removePlugin('faulty')
      if (isReused) await app.addPlugin('again', account({ plugin: faulty }))
      faulty.setConnected(true)
      late.resolve()
      await new Promise(setImmediate)
      assert.equal(faulty.connected, isReused)
    })
  }
})
