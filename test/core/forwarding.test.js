import assert from 'node:assert/strict'
import { deserializeIlpPrepare } from 'ilp-packet'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { fulfill, prepare, reject } from '../support/packets.js'

const MAX_AMOUNT = 2n ** 64n - 1n
const lastSentTo = (plugin) => deserializeIlpPrepare(plugin.received.at(-1))

describe('forwarding', () => {
  it('changes only the amount and the expiry, and passes replies back untouched', async () => {
    const { alice, bob, admin } = await startConnector({ spread: 0.01 })
    const packet = prepare({ amount: 199 })
    bob.respond = (packet) => fulfill(packet, Buffer.from('thanks'))
    assert.deepEqual(await alice.dataHandler(packet), bob.respond(packet))

    const sent = deserializeIlpPrepare(packet)
    assert.deepEqual(lastSentTo(bob), { ...sent, amount: '197', expiresAt: new Date(sent.expiresAt - 1000) })

    bob.respond = () => reject('F06', { message: 'no', data: Buffer.of(1) })
    assert.deepEqual(await alice.dataHandler(prepare()), bob.respond())
    assert.deepEqual(await admin.balances(), { alice: '199', bob: '-197' })
  })

  for (const [from, to, spread, amount, expected] of [
    [2, 9, 0.002, 1, 9_980_000],
    [9, 2, 0, 19_999_999, 1],
    [9, 2, 0, 9_999_999, 0],
    [2, 2, -0.5, 3, 4],
    [0, 0, 0, MAX_AMOUNT, MAX_AMOUNT],
    [0, 0, 0.002, MAX_AMOUNT, (MAX_AMOUNT * 998n) / 1000n],
  ]) {
    it(`turns ${amount} at scale ${from} into ${expected} at scale ${to} with a spread of ${spread}`, async () => {
      const accounts = { alice: { assetScale: from }, bob: { assetScale: to } }
      const { alice, bob } = await startConnector({ accounts, spread })
      assert.equal((await alice.send({ amount })).outcome, 'fulfilled')
      assert.equal(lastSentTo(bob).amount, String(expected))
    })
  }

  it('gives F08 with a usable maximum when the converted amount does not fit', async () => {
    const { alice } = await startConnector({ accounts: { alice: { assetScale: 0 }, bob: { assetScale: 9 } } })
    const { code, data } = await alice.send({ amount: 10 ** 12 })
    assert.deepEqual([code, data.readBigUInt64BE(0)], ['F08', 10n ** 12n])
    assert.equal((await alice.send({ amount: data.readBigUInt64BE(8) })).outcome, 'fulfilled')
    assert.equal((await alice.send({ amount: data.readBigUInt64BE(8) + 1n })).outcome, 'F08')
  })

  it('cuts the expiry to maxHoldTime, and needs two message windows', async () => {
    stopClock()
    const { alice, bob } = await startConnector({ minMessageWindow: 500, maxHoldTime: 5000 })
    for (const [expiresInMs, leftMs] of [
      [60_000, 5000],
      [5499, 4999],
      [1000, 500],
    ]) {
      await alice.send({ expiresInMs })
      assert.equal(lastSentTo(bob).expiresAt - Date.now(), leftMs)
    }
    for (const [expiresInMs, reason] of [
      [999, /expires too soon/],
      [-1, /has already expired/],
    ]) {
      const { code, message } = await alice.send({ expiresInMs })
      assert.equal(code, 'R02')
      assert.match(message, reason)
    }
    assert.equal(bob.received.length, 3)
  })

  it('sends a packet back to its sender only with reflectPayments', async () => {
    const destination = 'test.connector.alice.x'
    const reflecting = await startConnector()
    assert.equal((await reflecting.alice.send({ destination })).outcome, 'fulfilled')
    assert.equal((await reflecting.admin.balances()).alice, '0')

    const { code, message } = await (await startConnector({ reflectPayments: false })).alice.send({ destination })
    assert.equal(code, 'F02')
    assert.match(message, /^refusing to route payments back to sender/)
  })

  it('gives T01 while the next hop is disconnected', async () => {
    const { alice, bob } = await startConnector()
    bob.setConnected(false)
    const { code, message } = await alice.send()
    assert.deepEqual([code, message], ['T01', 'no connection to account. account=bob'])
    bob.setConnected(true)
    assert.equal((await alice.send()).outcome, 'fulfilled')
  })
})
