import assert from 'node:assert/strict'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { fulfill, prepare, reject } from '../support/packets.js'
import { eventually } from '../support/waiting.js'

const UNTOUCHED = { alice: '0', bob: '0' }
const words = ({ code, triggeredBy, message }) => `${code} ${triggeredBy} ${message}`

describe('expire', () => {
  it('gives R00 when the next hop is silent, and ignores its Fulfill after that', async () => {
    const advance = stopClock()
    const { alice, bob, admin } = await startConnector({ minMessageWindow: 10 })
    const release = bob.holdReplies()
    const reply = alice.send({ expiresInMs: 30 })
    advance(21)
    assert.equal(words(await reply), 'R00 test.connector packet expired.')
    release()
    assert.deepEqual(await admin.balances(), UNTOUCHED)
  })

  it('goes by the clock when a late Fulfill beats the timer', async () => {
    const advance = stopClock()
    const { alice, bob, admin } = await startConnector()
    bob.respond = (packet) => advance(9001) && fulfill(packet)
    assert.equal((await alice.send({ expiresInMs: 10_000 })).code, 'R00')
    assert.deepEqual(await admin.balances(), UNTOUCHED)
  })
})

describe('validateFulfillment', () => {
  it('gives F05 for the wrong preimage', async () => {
    const { alice, bob, admin } = await startConnector()
    bob.respond = () => fulfill(prepare())
    assert.equal(words(await alice.send()), 'F05 test.connector fulfillment did not match expected value.')
    assert.deepEqual(await admin.balances(), UNTOUCHED)
  })
})

describe('errorHandler', () => {
  it("turns a plugin's exception into our Reject, with its code and data if it has them", async () => {
    const { alice, bob } = await startConnector()
    bob.respond = () => Promise.reject(new Error('down'))
    assert.equal(words(await alice.send()), 'F02 test.connector failed to send packet: down')

    const error = Object.assign(new Error('busy'), { ilpErrorCode: 'T02', ilpErrorData: Buffer.of(7) })
    bob.respond = () => Promise.reject(error)
    const { code, data } = await alice.send()
    assert.deepEqual([code, data], ['T02', Buffer.of(7)])
  })
})

describe('alert', () => {
  const outOfCredit = (triggeredBy) => reject('T04', { message: 'exceeded maximum balance.', triggeredBy })

  it('counts the times that a connector further on ran out of credit', async () => {
    const { alice, bob, admin } = await startConnector()
    const others = [reject('T04', { message: 'other' }), reject('T00', { message: 'exceeded maximum balance.' })]
    for (const reply of [outOfCredit('test.a'), outOfCredit('test.b'), outOfCredit('test.a'), ...others]) {
      bob.respond = () => reply
      await alice.send()
    }
    const { alerts } = await admin.get('/alerts')
    assert.deepEqual(
      alerts.map(({ accountId, triggeredBy, message, count }) => [accountId, triggeredBy, message, count]),
      [
        ['bob', 'test.a', 'exceeded maximum balance.', 2],
        ['bob', 'test.b', 'exceeded maximum balance.', 1],
      ],
    )
  })

  it('is bounded, and a flood does not push out the alert about a settlement', async () => {
    const balance = { maximum: '1000', settleThreshold: '-1' }
    const { alice, bob, admin } = await startConnector({ accounts: { alice: {}, bob: { balance } } })
    bob.acceptPayment = () => Promise.reject(new Error('no answer'))
    await alice.send()
    await eventually(async () => (await admin.get('/alerts')).alerts.length === 1)

    bob.respond = () => outOfCredit(`test.n${bob.received.length}`)
    for (let count = 0; count < 150; count++) await alice.send()
    const { alerts } = await admin.get('/alerts')
    assert.equal(alerts.length, 100)
    assert.match(alerts[0].message, /^settlement/)
    assert.equal(alerts.at(-1).triggeredBy, `test.n${bob.received.length}`)
  })
})
