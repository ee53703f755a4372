import assert from 'node:assert/strict'
import { once } from 'node:events'
import { get } from 'node:http'
import { startPayingProxy } from 'ilp-switchyard/paid-http'
import Koa from 'koa'
import { closedAfterTest, serve } from '../monetization/site.js'
import { startShop } from './shop.js'

describe('a paying client', () => {
  it('pays, and repeats the request with its body', async () => {
    const { client, origin } = await startShop()
    assert.equal(await (await client.fetch(`${origin}/a`, { method: 'POST', body: 'hello' })).text(), 'POST /a hello')
    assert.equal(client.spent, 10n)
  })

  it('stays within its total under concurrent requests', async () => {
    const shop = await startShop({ budget: { total: 35 } })
    const outcomes = await Promise.allSettled(Array.from({ length: 8 }, () => shop.client.fetch(shop.origin)))
    assert.equal(outcomes.filter(({ reason }) => reason?.name === 'BudgetError').length, 5)
    assert.deepEqual([shop.sales, shop.client.spent], [3, 30n])
  })

  for (const [assetScale, price, least] of [
    [2, 10, 11n],
    [9, 1, 10_526_316n],
    [0, 250, 3n],
  ]) {
    it(`covers a spread from scale ${assetScale}, but not past its limit`, async () => {
      const shopWith = (perRequest) =>
        startShop({ assetScale, price, spread: 0.05, budget: { perRequest, total: 10n ** 12n } })
      const rich = await shopWith(least * 100n)
      assert.equal((await rich.client.fetch(rich.origin)).status, 200)
      assert.ok(rich.client.spent >= least && rich.client.spent <= least + least / 1000n, `${rich.client.spent}`)

      const poor = await shopWith(least - 1n)
      await assert.rejects(poor.client.fetch(poor.origin), { name: 'BudgetError' })
      assert.equal(poor.client.spent, 0n)
    })
  }

  it('finds the rate from another currency', async () => {
    const { client, origin } = await startShop({
      assetCode: 'EUR',
      assetScale: 4,
      spread: 0.5,
      budget: { perRequest: 9000, total: 9000 },
    })
    assert.equal((await client.fetch(origin)).status, 200)
    assert.ok(client.spent >= 2000n && client.spent <= 2002n, `${client.spent}`)
  })

  it('gets its budget back from a rejected payment', async () => {
    const { client, origin } = await startShop()
    const response = await fetch(origin)
    await client.pay(response)
    await assert.rejects(client.pay(response), /F06/)
    assert.equal(client.spent, 10n)
  })

  it('pays no offer that is malformed or for its own connector', async () => {
    const { client } = await startShop()
    const origin = await serve(
      new Koa().use((context) => {
        context.status = 402
        context.set({ Pay: `${context.query.offer} ${'A'.repeat(43)}`, 'Pay-Asset': context.query.asset ?? 'USD 2' })
      }),
    )
    const outOfRange = [`${2n ** 64n} test.node.shop`, '1 test.node.shop&asset=USD 256']
    for (const offer of ['-1 test.node.shop', '1 nowhere', '1 peer.config', ...outOfRange])
      assert.equal((await client.fetch(`${origin}/?offer=${offer}`)).status, 402)
    assert.equal(client.spent, 0n)
  })
})

describe('a paying proxy', () => {
  it('pays for its owner, and for no other page', async () => {
    const { client, origin } = await startShop({ budget: { total: 20 } })
    const { url } = closedAfterTest(await startPayingProxy({ client, upstream: origin }))
    const statusWith = async (headers) =>
      (await once(get(url, { headers, agent: false }), 'response'))[0].resume().statusCode

    for (const headers of [
      { host: 'other.example' },
      { origin: 'null' },
      { referer: origin },
      { 'sec-fetch-site': 'same-site' },
    ])
      assert.equal(await statusWith(headers), 403)
    assert.equal(client.spent, 0n)

    assert.equal(await (await fetch(`${url}//a?b`, { method: 'PUT', body: 'c' })).text(), 'PUT //a?b c')
    assert.equal(await statusWith({ origin: url, 'sec-fetch-site': 'same-origin' }), 200)
    assert.equal(await statusWith({}), 402)
  })
})
