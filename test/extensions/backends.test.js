import assert from 'node:assert/strict'
import { BigNumber } from 'bignumber.js'
import { deserializeIlpPrepare } from 'ilp-packet'
import { stopClock } from '../support/clock.js'
import { account, startConnector } from '../support/connector.js'
import { moduleOf, throwables } from '../support/extensions.js'
import { prepare, reject } from '../support/packets.js'

async function startWith(methods, options) {
  const backend = { connect: async () => undefined, getRate: async () => 2, ...methods }
  function Backend(options, api) {
    return Object.assign(backend, { options, api })
  }
  return { backend, ...(await startConnector({ backend: moduleOf(Backend), ...options })) }
}

describe('a third-party backend', () => {
  it('gets the spread and its options, and is asked for every packet', async () => {
    const asked = []
    const getRate = async (...ids) => asked.push(ids)
    const { backend, alice, admin } = await startWith({ getRate }, { spread: 0.5, backendConfig: { a: 1 } })
    await alice.send()
    await alice.send()
    assert.deepEqual(backend.options, { spread: 0.5, a: 1 })
    assert.deepEqual(asked, Array(2).fill(['alice', 'bob']))
    assert.deepEqual(await admin.balances(), { alice: '200', bob: '-300' })
  })

  it('is told of every answered packet, and of every payment', async () => {
    const [packets, payments] = [[], []]
    const { alice, bob } = await startWith({
      submitPacket: async (report) => packets.push(report),
      submitPayment: async (report) => payments.push(report),
    })
    const packet = prepare()
    const result = await alice.dataHandler(packet)
    bob.respond = () => reject()
    await alice.send()

    const payment = { sourceAccount: 'alice', sourceAmount: '100', destinationAccount: 'bob', destinationAmount: '200' }
    assert.deepEqual(payments, [payment])
    assert.deepEqual(packets[0], { ...payment, parsedPacket: deserializeIlpPrepare(packet), result })
    assert.deepEqual(packets[1].result, reject())
  })

  it('cannot undo a payment by failing to take its report', async () => {
    const { alice } = await startWith({ submitPacket: assert.fail, submitPayment: async () => assert.fail() })
    assert.equal((await alice.send()).outcome, 'fulfilled')
  })

  it('may give a rate as a number, a string or a BigNumber', async () => {
    const { backend, alice, bob } = await startWith()
    for (const rate of [0.29, '0.29', new BigNumber('0.29')]) {
      backend.getRate = () => rate
      await alice.send()
      assert.equal(deserializeIlpPrepare(bob.received.pop()).amount, '29')
    }
  })

  it('moves nothing with a rubbish rate, an exception or silence', async () => {
    const advance = stopClock()
    const { backend, alice, bob, admin } = await startWith()
    for (const rate of [NaN, -1, Infinity, undefined, null, '', 'ten', {}, true]) {
      backend.getRate = async () => rate
      assert.equal((await alice.send()).code, 'T00', String(rate))
    }
    for (const [name, thrown] of Object.entries(throwables())) {
      backend.getRate = () => Promise.reject(thrown)
      assert.equal((await alice.send()).code, 'F00', name)
    }
    backend.getRate = () => new Promise(() => advance(10_001))
    assert.equal((await alice.send({ expiresInMs: 30_000 })).code, 'T00')

    assert.deepEqual(bob.received, [])
    assert.equal((await admin.get('/balance')).accounts.alice.pendingIncoming, '0')
  })

  it('sees the accounts, and hears them come and go even if another listener throws', async () => {
    const { app, backend, alice } = await startWith()
    const { accounts, getInfo } = backend.api
    assert.deepEqual(accounts.getAccountIds(), ['alice', 'bob'])
    assert.deepEqual([getInfo('bob').assetScale, accounts.getAssetCode('bob')], [2, 'USD'])
    assert.deepEqual([accounts.getPlugin('alice'), accounts.getChildAddress('bob')], [alice, 'test.connector.bob'])

    const heard = []
    for (const event of ['add', 'remove']) {
      accounts.on(event, () => assert.fail('broken')).once(event, (id) => heard.push([event, id, accounts.exists(id)]))
    }
    for (const id of ['carl', 'dora']) {
      await app.addPlugin(id, account())
      await app.removePlugin(id)
    }
    assert.deepEqual(heard, [
      ['add', 'carl', true],
      ['remove', 'carl', false],
    ])
  })

  it('stops start-up if it cannot connect', async () => {
    await assert.rejects(startWith({ connect: () => Promise.reject('no key') }), /backend failed to connect: no key/)
  })
})
