import assert from 'node:assert/strict'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { reject } from '../support/packets.js'
import { eventually } from '../support/waiting.js'

const start = (alice, bob = {}) => startConnector({ accounts: { alice, bob } })
const words = ({ code, message }) => `${code} ${message}`

async function outcomes(plugin, amounts) {
  const replies = await Promise.all(amounts.map((amount) => plugin.send({ amount })))
  return replies.map(({ outcome }) => outcome).join(' ')
}

describe('rateLimit', () => {
  it('refills over one second by default, for that account alone', async () => {
    const advance = stopClock()
    const { alice, bob } = await start({ rateLimit: { refillCount: 2 } })
    assert.equal(await outcomes(alice, [1, 1, 1]), 'fulfilled fulfilled T05')
    assert.equal(await outcomes(bob, [1, 1, 1]), 'fulfilled fulfilled fulfilled')
    advance(499)
    assert.equal(words(await alice.send()), 'T05 too many requests, throttling.')
    advance(1)
    assert.equal(await outcomes(alice, [1, 1]), 'fulfilled T05')
  })

  it('follows capacity and refillPeriod, and lets settlements through', async () => {
    const advance = stopClock()
    const { alice, admin } = await start({ rateLimit: { refillCount: 10, refillPeriod: 60_000, capacity: 1 } })
    assert.equal(await outcomes(alice, [5, 5]), 'fulfilled T05')
    await alice.moneyHandler('3')
    assert.equal((await admin.balances()).alice, '2')
    advance(5999)
    assert.equal(await outcomes(alice, [5]), 'T05')
    advance(60_000)
    assert.equal(await outcomes(alice, [5, 5]), 'fulfilled T05')
  })

  it('does not throttle an account that has none', async () => {
    stopClock()
    const { alice, admin } = await start({})
    await outcomes(alice, Array(10_100).fill(1))
    assert.deepEqual(await admin.balances(), { alice: '10100', bob: '-10100' })
  })
})

describe('the bound on packets in flight', () => {
  it('gives T03 to that account until some have finished', async () => {
    const { alice, bob } = await start({ maxPacketsInFlight: 2 })
    const release = bob.holdReplies()
    const held = outcomes(alice, [1, 1])
    assert.equal(await outcomes(alice, [1]), 'T03')
    assert.equal((await bob.send({ destination: 'test.connector.alice' })).outcome, 'fulfilled')
    release()
    assert.equal(await held, 'fulfilled fulfilled')
    assert.equal(await outcomes(alice, [1, 1, 1]), 'fulfilled fulfilled T03')
  })
})

describe('maxPacketAmount', () => {
  it('gives F08 with both amounts, exact past 2^53, for incoming packets only', async () => {
    const limit = 2n ** 53n
    const { alice } = await start({ maxPacketAmount: String(limit) }, { maxPacketAmount: '1' })
    assert.equal(await outcomes(alice, [limit]), 'fulfilled')

    const reply = await alice.send({ amount: limit + 1n })
    assert.equal(words(reply), `F08 packet size too large. maxAmount=${limit} actualAmount=${limit + 1n}`)
    assert.deepEqual([reply.data.readBigUInt64BE(0), reply.data.readBigUInt64BE(8)], [limit + 1n, limit])
  })
})

describe('throughput', () => {
  for (const [direction, alice, bob] of [
    ['from', { throughput: { incomingAmount: '100' } }, { throughput: { incomingAmount: '1' } }],
    ['to', { throughput: { outgoingAmount: '1' } }, { throughput: { outgoingAmount: '100', refillPeriod: 1000 } }],
  ]) {
    it(`limits the amount ${direction} an account`, async () => {
      const advance = stopClock()
      const { alice: sender } = await start(alice, bob)
      assert.equal(await outcomes(sender, [60, 41, 40]), 'fulfilled T04 fulfilled')
      advance(100)
      assert.equal(words(await sender.send({ amount: 11 })), 'T04 exceeded money bandwidth, throttling.')
      assert.equal(await outcomes(sender, [10]), 'fulfilled')
    })
  }
})

describe('balance', () => {
  it('counts packets in flight against the maximum, in the words that peers match on', async () => {
    const { alice, bob, admin } = await start({ balance: { maximum: '100' } })
    bob.respond = () => reject()
    const release = bob.holdReplies()
    const held = alice.send({ amount: 100 })
    await eventually(() => bob.received.length === 1)
    assert.equal(words(await alice.send({ amount: 1 })), 'T04 exceeded maximum balance.')

    release()
    await held
    assert.equal(await outcomes(alice, [100]), 'F99')
    assert.deepEqual(await admin.balances(), { alice: '0', bob: '0' })
  })

  it('makes room when the account settles, and always passes an amount of zero', async () => {
    const { alice } = await start({ balance: { maximum: '100' } })
    assert.equal(await outcomes(alice, [100, 1, 0]), 'fulfilled T04 fulfilled')
    await alice.moneyHandler('30')
    assert.equal(await outcomes(alice, [31, 30]), 'T04 fulfilled')
  })

  it('forwards nothing that would take the next hop below its minimum', async () => {
    const { alice, bob } = await start({}, { balance: { minimum: '-25', maximum: '0' } })
    assert.equal(await outcomes(alice, [10, 10, 10, 10]), 'fulfilled fulfilled T04 T04')
    assert.equal(bob.received.length, 2)
  })
})
