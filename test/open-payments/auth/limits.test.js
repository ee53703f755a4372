import assert from 'node:assert/strict'
import { stopClock } from '../../support/clock.js'
import { temporaryFolder } from '../../support/resources.js'
import { startHostProcess } from '../../wallets/support.js'
import { ended, mxn, usd } from '../support.js'
import { byHand, holding, idOf, managing, outcomeOf, spending, startScene } from './helpers.js'

const FORBIDDEN = '403 insufficient_grant'
const PESOS = { backend: 'static', backendConfig: { USD: 1, MXN: 17 }, openPayments: { slippage: 0 } }

/** Makes the payments all at once, and gives how many the grant let through. */
async function countPaid(host, payments) {
  const results = await Promise.allSettled(payments)
  for (const { value, reason } of results) {
    if (value) assert.equal((await ended(host, value)).state, 'completed')
    else assert.equal(`${reason.status} ${reason.code}`, FORBIDDEN)
  }
  return results.filter(({ value }) => value).length
}

describe("a grant's limits", () => {
  it('hold under concurrent payments through the binary: debit, receive, and the tighter of both', async () => {
    const { host, alice, app } = await startScene({ start: startHostProcess, storePath: temporaryFolder(), ...PESOS })
    const carla = await host.wallet('carla', { assetCode: 'MXN' })
    const order = { incomingPayment: (await app.incoming(carla.url)).id, debitAmount: usd(100) }
    const cases = [
      [{ debitAmount: usd(300) }, 3],
      [{ debitAmount: usd(299) }, 2],
      [{ receiveAmount: mxn(4 * 1700) }, 4],
      [{ debitAmount: usd(500), receiveAmount: mxn(2 * 1700 + 1699) }, 2],
      [{ debitAmount: usd(100), receiveAmount: mxn(9 * 1700) }, 1],
      [{ debitAmount: usd(200), interval: `R/${new Date().toISOString()}/P1D` }, 2],
      [{ debitAmount: usd(0) }, 0],
      [{ receiveAmount: usd(100_000) }, 0],
    ]
    for (const [limits, expected] of cases) {
      // The SDK refuses to ask for both amounts.
      const hand = byHand(app, host)
      const grant = (await hand.ask(spending(alice, limits), { interact: { start: ['redirect'] } })).json
      await host.admin.post(`/grants/${idOf(grant)}/approve`)
      const token = (await app.sdk.grant.continue(holding(grant))).access_token
      const payments = Array.from({ length: 8 }, () => app.pay(alice.url, token, order))
      assert.equal(await countPaid(host, payments), expected, JSON.stringify(limits))
    }
    assert.deepEqual([await host.balance('alice'), await host.balance('carla')], [100_000n - 1400n, 14n * 1700n])
    await host.checkBooks()
  })

  it('hold to the receiver, also through a quote', async () => {
    const { host, alice, bob, app } = await startScene()
    const [named, other] = [await app.incoming(bob.url), await app.incoming(bob.url)]
    const token = await app.approved(host, alice.url, { receiver: named.id })
    const debitAmount = usd(10)
    for (const [{ id }, expected] of [
      [other, 0],
      [named, 2],
    ]) {
      const orders = [
        { incomingPayment: id, debitAmount },
        { quoteId: (await app.quote(alice.url, id, { debitAmount })).id },
      ]
      assert.equal(
        await countPaid(
          host,
          orders.map((order) => app.pay(alice.url, token, order)),
        ),
        expected,
      )
    }
    assert.deepEqual((await other.read()).receivedAmount, usd(0))
  })

  it('count the fee, survive rotation, and are reported as spent', async () => {
    const { host, alice, bob, app } = await startScene({ openPayments: { fees: { USD: { fixed: 10 } } } })
    const first = await app.approved(host, alice.url, { debitAmount: usd(219) })
    const spent = async (token) => app.sdk.outgoingPayment.getGrantSpentAmounts(await app.at(alice.url, token))
    const pay = async (token) =>
      app.pay(alice.url, token, { incomingPayment: (await app.incoming(bob.url, { incomingAmount: usd(100) })).id })
    assert.deepEqual(await spent(first), { spentDebitAmount: null, spentReceiveAmount: null })

    const payment = await pay(first)
    assert.deepEqual([payment.grantSpentDebitAmount, payment.grantSpentReceiveAmount], [usd(110), usd(100)])
    await ended(host, payment)
    const second = (await app.sdk.token.rotate(managing(first))).access_token
    assert.equal(await outcomeOf(pay(second)), FORBIDDEN)
    assert.deepEqual(await spent(second), { spentDebitAmount: usd(110), spentReceiveAmount: usd(100) })
    const shown = await host.admin.get(`/grants/${second.manage.split('/').at(-1)}`)
    assert.deepEqual(shown.spent, { debitAmount: usd(110), receiveAmount: usd(100) })
  })

  it('may be in another scale, and a coarser one rounds each payment up', async () => {
    const { host, alice, bob, app } = await startScene()
    const order = { incomingPayment: (await app.incoming(bob.url)).id, debitAmount: usd(40) }
    for (const [value, assetScale, expected] of [
      [2, 0, 2],
      [1_200_000, 6, 3],
      [2n ** 64n - 1n, 255, 0],
    ]) {
      const token = await app.approved(host, alice.url, { debitAmount: { ...usd(value), assetScale } })
      assert.equal(
        await countPaid(
          host,
          [1, 2, 3, 4].map(() => app.pay(alice.url, token, order)),
        ),
        expected,
      )
    }
  })

  it('give three calendar months for R3 from a 31st, and nothing rolls over', async () => {
    const { host, alice, bob, app } = await startScene()
    const year = new Date().getUTCFullYear() + 1
    const { id: incomingPayment } = await app.incoming(bob.url)
    const limits = { debitAmount: usd(100), interval: `R3/${year}-03-31T12:00:00Z/P1M` }
    const { value, manage } = await app.approved(host, alice.url, limits)
    let token = value

    const [hand, advance] = [byHand(app, host), stopClock()]
    async function goTo(time) {
      advance(Date.parse(`${year}-${time}Z`) - Date.now())
      token = (await hand.call('POST', manage, { token })).json.access_token.value
    }
    async function paysAt(time, ...amounts) {
      await goTo(time)
      const made = []
      for (const amount of amounts) {
        const json = { walletAddress: alice.url, incomingPayment, debitAmount: usd(amount) }
        const reply = await hand.call('POST', '/outgoing-payments', { token, json })
        if (reply.status === 201) made.push(Number((await ended(host, reply.json)).sent))
        else assert.equal(reply.outcome, FORBIDDEN)
      }
      return made
    }

    assert.deepEqual(await paysAt('03-31T11:59:59.999', 1), [])
    assert.deepEqual(await paysAt('03-31T12:00:00', 30), [30])
    assert.deepEqual(await paysAt('04-30T11:59:59.999', 71, 20), [20])
    await goTo('04-30T12:00:00')
    assert.equal((await hand.call('GET', '/outgoing-payment-grant', { token })).json.spentDebitAmount, null)
    assert.deepEqual(await paysAt('04-30T12:00:00', 101, 100, 1), [100])
    assert.deepEqual(await paysAt('04-29T12:00:00', 1), [], 'a clock that is set back')
    assert.deepEqual(await paysAt('05-31T11:59:59.999', 1), [])
    assert.deepEqual(await paysAt('05-31T12:00:00', 50), [50])
    assert.deepEqual(await paysAt('06-30T11:59:59.999', 51, 10), [10])
    assert.deepEqual(await paysAt('06-30T12:00:00', 1), [])
    assert.equal(await host.balance('bob'), 210n)
  })

  it('are granted for an interval that is over, and then allow nothing', async () => {
    const { host, alice, bob, app } = await startScene()
    const token = await app.approved(host, alice.url, { interval: 'R3/2020-01-01T00:00:00Z/P1M' })
    const order = { incomingPayment: (await app.incoming(bob.url)).id, debitAmount: usd(1) }
    assert.equal(await outcomeOf(app.pay(alice.url, token, order)), FORBIDDEN)
  })
})
