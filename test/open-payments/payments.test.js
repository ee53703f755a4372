import assert from 'node:assert/strict'
import { startHost, startHostProcess, startPair } from '../wallets/support.js'
import { ended, mxn, newClient, serving, usd } from './support.js'

const MXN = { assetCode: 'MXN', assetScale: 2 }
const PESOS = { backend: 'static', backendConfig: { USD: 1, MXN: 17 } }

describe('Open Payments between wallets', () => {
  it('delivers 1,615.00 MXN for a fixed debit of 100.00 USD at 17, with a fee of 5%', async () => {
    const [left, right] = await startPair({
      start: startHostProcess,
      left: serving({ slippage: 0, fees: { USD: { basisPoints: 500 } } }),
      right: serving({}, PESOS),
    })
    const [alice, bob, app] = [
      await left.wallet('alice', { funds: 20_000 }),
      await right.wallet('bob', MXN),
      await newClient(left),
    ]

    const incoming = await app.incoming(bob.url)
    const quote = await app.quote(alice.url, incoming.id, { debitAmount: usd(10_000) })
    assert.deepEqual([quote.debitAmount, quote.receiveAmount], [usd(10_000), mxn(161_500)])
    const token = await app.approved(left, alice.url, { debitAmount: usd(10_000) })
    const payment = await app.pay(alice.url, token, { quoteId: quote.id })

    assert.equal((await ended(left, payment)).state, 'completed')
    const read = await app.sdk.outgoingPayment.get({ url: payment.id, accessToken: token.value })
    assert.deepEqual([read.failed, read.sentAmount], [false, usd(10_000)])
    assert.deepEqual((await incoming.read()).receivedAmount, mxn(161_500))
    assert.deepEqual([await left.balance('alice'), await right.balance('bob')], [10_000n, 161_500n])
    assert.equal((await left.admin.get('/ledger')).assets.USD.position, '500')
    await Promise.all([left.checkBooks(), right.checkBooks()])
  })

  it('delivers an incoming amount exactly, although no whole number of cents converts to it', async () => {
    const [left, right] = await startPair({
      left: serving(),
      right: serving({}, PESOS),
      link: { maxPacketAmount: '20' },
    })
    const [alice, bob, app] = [
      await left.wallet('alice', { funds: 1000 }),
      await right.wallet('bob', MXN),
      await newClient(left),
    ]
    const token = await app.approved(left, alice.url)

    for (const amount of [1, 1000, 341]) {
      const incoming = await app.incoming(bob.url, { incomingAmount: mxn(amount) })
      const payment = await ended(left, await app.pay(alice.url, token, { incomingPayment: incoming.id }))
      assert.deepEqual([payment.error, payment.sent], [undefined, `${Math.ceil(amount / 17)}`])
      const { completed, receivedAmount } = await incoming.read()
      assert.deepEqual([completed, receivedAmount], [true, mxn(amount)])
    }
    assert.deepEqual([await left.balance('alice'), await right.balance('bob')], [1000n - 1n - 59n - 21n, 1342n])
    await Promise.all([left.checkBooks(), right.checkBooks()])
  })

  it('pays between two wallets of one connector, and no further than the grant allows', async () => {
    const host = await startHost(serving())
    const [alice, bob, app] = [
      await host.wallet('alice', { funds: 1000 }),
      await host.wallet('bob'),
      await newClient(host),
    ]
    const incoming = await app.incoming(bob.url)
    const token = await app.approved(host, alice.url, { debitAmount: usd(350) })

    const attempts = Array.from({ length: 10 }, () =>
      app.pay(alice.url, token, { incomingPayment: incoming.id, debitAmount: usd(100) }),
    )
    const outcomes = await Promise.all(
      attempts.map((attempt) =>
        attempt.then(
          async (made) => (await ended(host, made)).state,
          ({ status }) => status,
        ),
      ),
    )
    assert.deepEqual(outcomes.sort(), [...Array(7).fill(403), ...Array(3).fill('completed')])
    assert.deepEqual([await host.balance('alice'), await host.balance('bob')], [700n, 300n])
    await host.checkBooks()
  })
})
