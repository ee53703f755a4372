import assert from 'node:assert/strict'
import { deserializeIlpPrepare, serializeIlpFulfill } from 'ilp-packet'
import { fulfill, prepare, reject } from '../support/packets.js'
import { deferred, eventually } from '../support/waiting.js'
import { describeOnEachLedger } from './each-ledger.js'

const MAX_AMOUNT = 2n ** 64n - 1n
const outcomes = async (replies) => (await Promise.all(replies)).map(({ outcome }) => outcome)
const inline = (apply) => ({
  middlewares: { inline: { type: `${import.meta.dirname}/inline-middleware.js`, options: { apply } } },
})

describeOnEachLedger('packets in the books', (startConnector) => {
  it('tracks accounts that have no limits, and books the spread as our position', async () => {
    const { alice, admin } = await startConnector({ spread: 0.1 })
    await alice.send({ amount: 100 })

    assert.deepEqual(await admin.balances(), { alice: '100', bob: '-90' })
    assert.deepEqual((await admin.get('/ledger')).assets, {
      USD: { assetScale: 2, owedToUs: '100', owedByUs: '90', position: '10', settled: '0', adjusted: '0', total: '0' },
    })
    assert.match(await admin.get('/metrics'), /^ilp_connector_ledger_position\{asset="USD",scale="2"\} 10$/m)
  })

  it('totals each asset apart, at its finest scale', async () => {
    const { alice, admin } = await startConnector({
      accounts: { alice: {}, bob: { assetScale: 4 }, carol: { assetCode: 'EUR' } },
      backend: 'static',
      backendConfig: { rates: { USD: 1, EUR: 0.5 } },
    })
    await alice.send({ amount: 3 })
    await alice.send({ amount: 10, destination: 'test.connector.carol' })

    const { USD, EUR } = (await admin.get('/ledger')).assets
    assert.deepEqual(
      [USD.assetScale, USD.owedToUs, USD.owedByUs, USD.position, USD.total],
      [4, '1300', '300', '1000', '0'],
    )
    assert.deepEqual([EUR.owedByUs, EUR.position, EUR.total], ['5', '-5', '0'])
  })

  it('forwards only as many packets at once as the minimum covers, and shows what is held', async () => {
    const { alice, bob, admin } = await startConnector({
      accounts: { alice: {}, bob: { balance: { minimum: '-25', maximum: '0' } } },
    })
    const release = bob.holdReplies()
    const replies = [1, 2, 3, 4].map(() => alice.send({ amount: 10 }))

    await eventually(async () => {
      const { accounts } = await admin.get('/balance')
      assert.deepEqual([accounts.alice.balance, accounts.alice.pendingIncoming], ['0', '20'])
      assert.deepEqual([accounts.bob.balance, accounts.bob.pendingOutgoing], ['0', '20'])
    })
    release()
    assert.deepEqual(await outcomes(replies), ['fulfilled', 'fulfilled', 'T04', 'T04'])
    assert.equal(bob.received.length, 2)
    assert.deepEqual(await admin.balances(), { alice: '20', bob: '-20' })
  })

  it('lets nobody spend money that is still in flight to them', async () => {
    const { alice, bob } = await startConnector({ accounts: { alice: {}, bob: { balance: { maximum: '0' } } } })
    const release = bob.holdReplies()
    const incoming = alice.send({ amount: 10 })
    const spend = () => bob.send({ amount: 10, destination: 'test.connector.alice' })

    assert.equal((await spend()).message, 'exceeded maximum balance.')
    release()
    await incoming
    assert.equal((await spend()).outcome, 'fulfilled')
  })

  it('books a Prepare sent twice as each peer saw it', async () => {
    const { alice, bob, admin } = await startConnector()
    const packet = prepare({ amount: 10 })

    assert.deepEqual(await outcomes([alice.send(packet), alice.send(packet)]), ['fulfilled', 'fulfilled'])
    assert.equal(bob.received.length, 1)
    assert.deepEqual(await admin.balances(), { alice: '20', bob: '-10' })
  })

  it('answers an amount that overflows the next hop with the largest that does not', async () => {
    const { alice, bob } = await startConnector({ accounts: { alice: { assetScale: 0 }, bob: { assetScale: 9 } } })
    const { outcome, data } = await alice.send({ amount: 10n ** 12n })
    const maximum = data.readBigUInt64BE(8)

    assert.deepEqual([outcome, data.readBigUInt64BE(0), maximum], ['F08', 10n ** 12n, MAX_AMOUNT / 10n ** 9n])
    assert.equal((await alice.send({ amount: maximum })).outcome, 'fulfilled')
    assert.equal(deserializeIlpPrepare(bob.received[0]).amount, `${maximum}000000000`)
  })

  it('is exact at the largest amount, and in balances beyond it', async () => {
    const { alice, admin } = await startConnector()
    for (const amount of [MAX_AMOUNT, MAX_AMOUNT - 2n]) await alice.send({ amount })

    assert.deepEqual(await admin.balances(), { alice: `${2n * MAX_AMOUNT - 2n}`, bob: `${2n - 2n * MAX_AMOUNT}` })
  })

  for (const [what, respond, code] of [
    ['a Reject', () => reject('F99'), 'F99'],
    ['a wrong preimage', () => serializeIlpFulfill({ fulfillment: Buffer.alloc(32), data: Buffer.alloc(0) }), 'F05'],
    ['a Fulfill that is cut short', (packet) => fulfill(packet).subarray(0, 20), 'F00'],
    ['a reply that is no packet', () => 'thanks', 'F00'],
  ]) {
    it(`moves and holds nothing after ${what}`, async () => {
      const { alice, bob, admin } = await startConnector()
      bob.respond = respond

      assert.equal((await alice.send()).outcome, code)
      for (const figures of Object.values((await admin.get('/balance')).accounts)) {
        assert.deepEqual([figures.balance, figures.pendingIncoming, figures.pendingOutgoing], ['0', '0', '0'])
      }
    })
  }

  for (const [how, options] of [
    ['', {}],
    [
      ', also behind a custom middleware',
      inline(({ outgoingData }) => outgoingData.insertLast({ name: 'idle', method: (data, next) => next(data) })),
    ],
  ]) {
    it(`moves nothing for a late Fulfill${how}`, async () => {
      const { alice, bob, admin } = await startConnector({ minMessageWindow: 10, maxHoldTime: 50, ...options })
      const release = bob.holdReplies()

      assert.equal((await alice.send()).outcome, 'R00')
      release()
      assert.deepEqual(await admin.balances(), { alice: '0', bob: '0' })
    })
  }

  for (const pipeline of ['incomingData', 'outgoingData']) {
    for (const insert of ['insertFirst', 'insertLast']) {
      it(`owes the receiver, and charges no sender, when ${pipeline}.${insert} turns a Fulfill into a Reject`, async () => {
        const method = (data, next) => next(data).then(() => reject('F99'))
        const { alice, admin } = await startConnector(
          inline((pipelines) => pipelines[pipeline][insert]({ name: 'spoil', method })),
        )

        assert.equal((await alice.send({ amount: 10 })).outcome, 'F99')
        await eventually(async () => assert.deepEqual(await admin.balances(), { alice: '0', bob: '-10' }))
        assert.equal((await admin.get('/ledger')).assets.USD.position, '-10')
      })
    }

    it(`owes a receiver that fulfils in time after a middleware in ${pipeline} has given up`, async () => {
      const patience = deferred()
      const method = (data, next) => Promise.race([next(data), patience.promise])
      const { alice, bob, admin } = await startConnector(
        inline((pipelines) => pipelines[pipeline].insertLast({ name: 'hurry', method })),
      )
      const release = bob.holdReplies()
      const reply = alice.send({ amount: 10 })
      await eventually(() => bob.received.length === 1)

      patience.resolve(reject('T99'))
      assert.equal((await reply).outcome, 'T99')
      release()
      await eventually(async () => assert.deepEqual(await admin.balances(), { alice: '0', bob: '-10' }))
      assert.equal((await admin.get('/balance')).accounts.bob.pendingOutgoing, '0')
    })
  }
})
