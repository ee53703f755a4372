import assert from 'node:assert/strict'
import { stopClock } from '../support/clock.js'
import { prepare, read } from '../support/packets.js'
import { startShop } from './shop.js'

/** Gets an offer, and gives a function that sends it an amount. */
async function offerFrom({ origin, plugin }) {
  const [, address, condition] = (await fetch(origin)).headers.get('pay').split(' ')
  const executionCondition = Buffer.from(condition, 'base64url')
  return async (amount, change = (same) => same) =>
    read(await plugin.sendData(prepare({ amount, destination: change(address), executionCondition }))).outcome
}

const statusWith = async (fulfillment, url, method) =>
  (await fetch(url, { method, headers: { 'pay-fulfillment': fulfillment } })).status

describe('a paywall', () => {
  it('fulfils neither too little, nor altered terms, nor a second payment', async () => {
    const send = await offerFrom(await startShop())
    assert.equal(await send(9), 'F04')
    assert.equal(await send(1, (address) => address.replace('~10~', '~1~')), 'F05')
    assert.deepEqual((await Promise.all([send(10), send(10)])).sort(), ['F06', 'fulfilled'])
  })

  it('sells once, and only what was paid for', async () => {
    const shop = await startShop()
    const url = `${shop.origin}/a`
    const fulfillment = await shop.client.pay(await fetch(url))
    for (const other of [[`${shop.origin}/b`], [`${url}?more`], [url, 'POST']])
      assert.equal(await statusWith(fulfillment, ...other), 402)
    assert.equal(await statusWith('nonsense', url), 402)
    const statuses = await Promise.all([1, 2, 3].map(() => statusWith(fulfillment, url)))
    assert.deepEqual([statuses.sort(), shop.sales], [[200, 402, 402], 1])
  })

  it('keeps a payment through its own failure', async () => {
    const shop = await startShop()
    const fulfillment = await shop.client.pay(await fetch(shop.origin))
    shop.isBroken = true
    assert.equal(await statusWith(fulfillment, shop.origin), 500)
    shop.isBroken = false
    assert.equal(await statusWith(fulfillment, shop.origin), 200)
  })

  it('bounds offers and payments in time, and payments in number', async () => {
    const shop = await startShop({ payWithinMs: 1000, redeemWithinMs: 2000, maxPayments: 2 })
    const { client, origin } = shop
    const advance = stopClock()
    const [early, late] = [await client.pay(await fetch(origin)), await client.pay(await fetch(origin))]
    const send = await offerFrom(shop)
    assert.equal(await send(10), 'T03')
    advance(1999)
    assert.deepEqual([await send(10), await statusWith(early, origin)], ['F06', 200])
    advance(1)
    assert.equal(await statusWith(late, origin), 402)
    assert.equal((await client.fetch(origin)).status, 200)
  })
})
