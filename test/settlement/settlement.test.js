import assert from 'node:assert/strict'
import { account, startConnector } from '../support/connector.js'
import { Disk } from '../support/disk-store.js'
import { FakePlugin } from '../support/fake-plugin.js'
import { cleanUp } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'

const INLINE_MIDDLEWARE = `${import.meta.dirname}/../ledger/inline-middleware.js`

async function startSettling(balance, { plugin = new FakePlugin(), ...options } = {}) {
  const connector = await startConnector({
    accounts: { alice: {}, bob: { plugin, balance: { maximum: '1000', settleThreshold: '-50', ...balance } } },
    ...options,
  })
  const { admin } = connector
  const figures = async () => (await admin.get('/balance')).accounts.bob
  return {
    ...connector,
    figures,
    settledAt: (expected) =>
      eventually(async () => {
        const { balance, pendingSettlement } = await figures()
        assert.deepEqual([balance, pendingSettlement], [expected, '0'])
      }),
    unknownOnes: (count) =>
      eventually(async () => {
        const { settlements } = await admin.get('/settlements')
        return settlements.filter(({ state }) => state === 'unknown').length === count && settlements
      }),
  }
}

const failPayments = (plugin) => (plugin.acceptPayment = () => Promise.reject(new Error('the ledger timed out')))

describe('settlement', () => {
  it('pays up to settleTo once the balance is below the threshold, and not at it', async () => {
    const { alice, bob, admin, settledAt } = await startSettling({ settleTo: '-10' })
    await alice.send({ amount: 50 })
    await settledAt('-50')
    await alice.send({ amount: 1 })

    await settledAt('-10')
    assert.deepEqual(bob.payments, ['41'])
    assert.equal((await admin.get('/ledger')).assets.USD.settled, '41')
  })

  it('prefunds at start-up, and for an account added later, but not again after a restart', async () => {
    const disk = new Disk()
    const prefunding = { settleThreshold: '20', settleTo: '100' }
    const first = await startSettling(prefunding, disk.options)
    await first.settledAt('100')
    await first.app.addPlugin('carol', account({ balance: { maximum: '100', ...prefunding } }))
    await eventually(() => assert.deepEqual(first.app.getPlugin('carol').payments, ['100']))
    await first.app.shutdown()

    const second = await startSettling(prefunding, disk.options)
    await second.settledAt('100')
    assert.deepEqual([first.bob.payments, second.bob.payments], [['100'], []])
  })

  it('pays what is owed above the threshold on settleInterval', async () => {
    const { alice, bob, settledAt } = await startSettling({ settleInterval: 20 })
    await alice.send({ amount: 7 })

    await settledAt('0')
    assert.deepEqual(bob.payments, ['7'])
  })

  it('never pays for packets in flight', async () => {
    const { alice, bob, admin, settledAt } = await startSettling({ settleInterval: 5 })
    bob.holdReplies()
    void alice.send({ amount: 500 })
    await admin.post('/balance', { accountId: 'bob', amountDiff: '-60' })

    await settledAt('0')
    assert.deepEqual(bob.payments, ['60'])
  })

  it('leaves room under the maximum for incoming packets in flight', async () => {
    const { alice, bob, admin, settledAt } = await startSettling({ maximum: '0' })
    await alice.send({ amount: 40 })
    const release = alice.holdReplies()
    const spending = bob.send({ amount: 30, destination: 'test.connector.alice' })
    await alice.send({ amount: 40 })
    await settledAt('-30')

    release()
    await spending
    assert.deepEqual([bob.payments, (await admin.balances()).bob], [['50'], '0'])
  })

  it('is stored before it is sent', async () => {
    const disk = new Disk()
    const { alice, bob } = await startSettling({}, disk.options)
    const storedWhenSent = deferred()
    bob.acceptPayment = () => storedWhenSent.resolve(disk.data.range({ prefix: '!settlement:' }))
    await alice.send({ amount: 60 })

    assert.deepEqual(
      (await storedWhenSent.promise).map(([, record]) => JSON.parse(record).amount),
      ['60'],
    )
  })

  it('waits for a disconnected plugin, and needs neither traffic nor an event to try again', async () => {
    const { bob, admin, settledAt } = await startSettling()
    bob.setConnected(false)
    await admin.post('/balance', { accountId: 'bob', amountDiff: '-60' })
    await settledAt('-60')
    assert.deepEqual(bob.payments, [])

    bob.connected = true
    await settledAt('0')
    assert.deepEqual(bob.payments, ['60'])
  })

  it('takes back one whose link went down while it was being stored, and sends it later', async () => {
    const disk = new Disk()
    const { bob, admin, settledAt } = await startSettling({}, disk.options)
    const write = disk.write.bind(disk)
    disk.write = (writer, writes) => {
      if (writes.some(([key, value]) => key.startsWith('!settlement:') && value)) {
        disk.write = write
        bob.setConnected(false)
      }
      return write(writer, writes)
    }
    await admin.post('/balance', { accountId: 'bob', amountDiff: '-60' })
    await eventually(() => !bob.connected)
    await settledAt('-60')

    bob.setConnected(true)
    await settledAt('0')
    assert.deepEqual([bob.payments, (await admin.get('/alerts')).alerts], [['60'], []])
  })

  for (const [outcome, payments] of [
    ['sent', ['60']],
    ['not-sent', ['60', '60']],
  ]) {
    it(`leaves one that threw to the operator, who finds it ${outcome}`, async () => {
      const { alice, bob, admin, figures, settledAt, unknownOnes } = await startSettling({ settleInterval: 5 })
      failPayments(bob)
      await alice.send({ amount: 60 })
      const [{ id, ...settlement }] = await unknownOnes(1)
      bob.acceptPayment = () => undefined
      bob.setConnected(true)

      assert.deepEqual(
        [settlement.accountId, settlement.amount, settlement.reason],
        ['bob', '60', 'the ledger timed out'],
      )
      assert.match((await admin.get('/alerts')).alerts[0].message, new RegExp(`${id} of 60 may or may not`))
      assert.match(await admin.get('/metrics'), /^ilp_connector_settlements_unresolved 1$/m)
      const { balance, pendingSettlement } = await figures()
      assert.deepEqual([balance, pendingSettlement, bob.payments], ['-60', '60', ['60']])

      const resolve = async (body) => (await admin.post(`/settlements/${id}/resolve`, body)).status
      assert.equal(await resolve({ outcome: 'maybe' }), 400)
      assert.deepEqual((await Promise.all([resolve({ outcome }), resolve({ outcome })])).sort(), [200, 404])
      await settledAt('0')
      assert.deepEqual(bob.payments, payments)
      assert.deepEqual(
        [await admin.get('/settlements'), await admin.get('/alerts')],
        [{ settlements: [] }, { alerts: [] }],
      )
    })
  }

  it('does not count an unknown one as room above the minimum', async () => {
    const { alice, bob, unknownOnes } = await startSettling({ minimum: '-100' })
    failPayments(bob)
    await alice.send({ amount: 60 })
    await unknownOnes(1)

    assert.equal((await alice.send({ amount: 41 })).outcome, 'T04')
  })

  it('goes on paying new debts, until ten settlements await the operator', async () => {
    const { alice, bob, figures, unknownOnes } = await startSettling()
    failPayments(bob)
    for (let count = 1; count <= 12; count++) {
      await alice.send({ amount: 60 })
      await unknownOnes(Math.min(count, 10))
    }

    assert.deepEqual(bob.payments, Array(10).fill('60'))
    assert.equal((await figures()).pendingSettlement, '600')
  })

  it('does not send again one that was under way at a crash', async () => {
    const disk = new Disk()
    const crashed = await startSettling({}, disk.options)
    const payment = deferred()
    crashed.bob.acceptPayment = () => payment.promise
    cleanUp(payment.resolve)
    await crashed.alice.send({ amount: 60 })
    await eventually(() => crashed.bob.payments.length === 1)
    const [{ id }] = (await crashed.admin.get('/settlements')).settlements
    assert.equal((await crashed.admin.post(`/settlements/${id}/resolve`, { outcome: 'sent' })).status, 409)

    const { bob, admin, unknownOnes } = await startSettling({}, (await disk.copy()).options)
    assert.equal((await unknownOnes(1))[0].id, id)
    assert.deepEqual([bob.payments, (await admin.get('/alerts')).alerts.length], [[], 1])
  })

  describe('behind a middleware', () => {
    const withStep = (insert, method) => {
      const apply = ({ outgoingMoney }) => outgoingMoney[insert]({ name: 'custom', method })
      return startSettling({}, { middlewares: { custom: { type: INLINE_MIDDLEWARE, options: { apply } } } })
    }

    it('is unknown if the plugin threw, though the middleware swallows that', async () => {
      const { alice, bob, unknownOnes } = await withStep('insertLast', (amount, next) => next(amount).catch(() => {}))
      failPayments(bob)
      await alice.send({ amount: 60 })

      assert.equal((await unknownOnes(1))[0].amount, '60')
    })

    it('is booked at the amount that the plugin paid', async () => {
      const { alice, bob, settledAt } = await withStep('insertLast', (amount, next) => next(amount - (amount % 100)))
      await alice.send({ amount: 130 })

      await settledAt('-30')
      assert.deepEqual(bob.payments, ['100'])
    })

    for (const [insert, balance] of [
      ['insertFirst', '-60'],
      ['insertLast', '0'],
    ]) {
      it(`leaves ${balance} if one added by ${insert} does not pass it on`, async () => {
        const asked = deferred()
        const { alice, bob, settledAt } = await withStep(insert, async () => asked.resolve())
        await alice.send({ amount: 60 })
        await asked.promise

        await settledAt(balance)
        assert.deepEqual(bob.payments, [])
      })
    }
  })

  it('is let finish before its account is removed', async () => {
    const { app, alice, bob, admin } = await startSettling()
    const payment = deferred()
    bob.acceptPayment = () => payment.promise
    await alice.send({ amount: 60 })
    await eventually(() => bob.payments.length === 1)

    const removed = app.removePlugin('bob')
    assert.deepEqual([(await admin.get('/status')).connected.bob, bob.connected], [true, true])
    payment.resolve()
    await removed
    assert.equal((await admin.get('/ledger')).assets.USD.settled, '60')
  })

  it('books incoming settlements whatever the limits and the rate limit', async () => {
    const { alice, admin } = await startConnector({
      accounts: {
        alice: { balance: { minimum: '0', maximum: '0' }, rateLimit: { refillCount: 1, refillPeriod: 60_000 } },
      },
    })
    for (let count = 0; count < 5; count++) await alice.moneyHandler('10')

    assert.deepEqual(await admin.balances(), { alice: '-50' })
  })

  it('books no incoming amount that is not a whole number', async () => {
    const { alice, admin } = await startConnector()
    for (const amount of ['-5', '1.5', 'ten', '', undefined, 2 ** 53]) await assert.rejects(alice.moneyHandler(amount))

    assert.equal((await admin.balances()).alice, '0')
  })
})
