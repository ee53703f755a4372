import assert from 'node:assert/strict'
import { once } from 'node:events'
import { request } from 'node:http'
import { text } from 'node:stream/consumers'
import { adminClient } from '../support/admin-client.js'
import { startConnector } from '../support/connector.js'
import { cleanUp, freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const start = (options, more) => startConnector({ explorer: { enabled: true }, ...options }, more)

/** Unlike `fetch`, this sends the path and the headers as they are given. */
async function call({ port }, path, options) {
  const sent = request({ host: '127.0.0.1', port, path, agent: false, ...options }).end()
  cleanUp(() => sent.destroy())
  const [response] = await once(sent, 'response')
  return response.on('error', () => undefined)
}
const statusOf = async (...parameters) => (await call(...parameters)).statusCode

describe("the explorer's routes", () => {
  it('are absent unless it is enabled', async () => {
    const { admin } = await startConnector()
    for (const path of ['/', '/explorer/', '/explorer/events']) assert.equal(await statusOf(admin, path), 404, path)
  })

  it('serve the page under a strict policy, and no file but its own', async () => {
    const { admin } = await start()
    const { headers } = await call(admin, '/explorer/')
    assert.match(headers['content-security-policy'], /^default-src 'none'; .*frame-ancestors 'none'/)
    assert.doesNotMatch(headers['content-security-policy'], /unsafe|\*/)
    assert.equal(await statusOf(admin, '/explorer/files/page/panels/packets.js'), 200)
    for (const name of ['feed.js', 'page/../feed.js', 'page/%2e%2e/feed.js', 'shared/filter.d.ts', 'page', '%']) {
      assert.equal(await statusOf(admin, `/explorer/files/${name}`), 404, name)
    }
  })

  it('need the key, and let another site do no more than link to the page', async () => {
    const { admin } = await start({ adminApiKey: 'open-sesame' })
    const link = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' }
    const withKey = (headers) => ({ headers: { 'x-api-key': 'open-sesame', ...headers } })
    for (const [path, options, status] of [
      ['/explorer/', { headers: link }, 401],
      ['/explorer/events', {}, 401],
      ['/explorer/files/page/main.js', {}, 401],
      ['/explorer/', withKey(link), 200],
      ['/explorer', withKey(link), 302],
      ['/explorer/', withKey({ ...link, 'sec-fetch-dest': 'iframe' }), 403],
      ['/explorer/', withKey({ ...link, 'sec-fetch-mode': 'cors' }), 403],
      ['/explorer/', { ...withKey(link), method: 'POST' }, 403],
      ['/explorer/events', withKey(link), 403],
      ['/balance', withKey(link), 403],
    ]) {
      assert.equal(await statusOf(admin, path, options), status, JSON.stringify([path, options]))
    }
  })

  it('only read on a port of their own', async () => {
    const own = adminClient(await freePort())
    await start({ explorer: { enabled: true, port: own.port } })
    assert.equal((await own.get('/explorer/accounts')).total, 2)
    assert.equal((await own.post('/balance', { accountId: 'alice', amountDiff: '1' })).status, 404)
    assert.deepEqual(await own.balances(), { alice: '0', bob: '0' })
  })

  it('refuse a bad query', async () => {
    const { admin } = await start()
    for (const query of ['events?outcome=x', `events?search=${'x'.repeat(201)}`, 'accounts?limit=201', 'alerts?x=1']) {
      assert.equal(await statusOf(admin, `/explorer/${query}`), 400, query)
    }
  })

  it("free a watcher's place when it hangs up, and end the streams at shutdown", async () => {
    const { admin, app } = await start()
    const watch = (options) => call(admin, '/explorer/events', options)
    await watch({ method: 'HEAD' })
    const [first, ...others] = await Promise.all(Array.from({ length: 16 }, () => watch()))
    assert.deepEqual(new Set(others.map(({ headers }) => headers['content-type'])), new Set(['text/event-stream']))
    assert.equal((await watch()).statusCode, 503)
    first.destroy()
    await eventually(async () => (await watch()).statusCode === 200)

    const ended = once(others[0].resume(), 'close').catch(() => undefined)
    await app.shutdown()
    await ended
  })

  it('order accounts by their nearer limit, counting holds, or by their link', async () => {
    const { admin, alice, bob, carol } = await start({
      accounts: {
        alice: { balance: { maximum: '1000' }, options: { secret: 'hush-hush' } },
        bob: { balance: { minimum: '-200', maximum: '1000' } },
        carol: {},
      },
    })
    const order = async (name) =>
      (await admin.get(`/explorer/accounts?order=${name}`)).accounts.map(({ id, books }) => `${id} ${books.usage}`)
    await alice.send({ amount: 50 })
    bob.holdReplies()
    void alice.send({ amount: 100 })
    await eventually(() => bob.received.length === 2)
    carol.setConnected(false)

    assert.deepEqual(await order('usage'), ['bob 0.75', 'alice 0.15', 'carol undefined'])
    assert.deepEqual(await order('link'), ['carol undefined', 'alice 0.15', 'bob 0.75'])
    assert.doesNotMatch(await text(await call(admin, '/explorer/accounts')), /hush/)
  })

  it('show no balance while none is kept', async () => {
    const { admin } = await start({ disableMiddleware: ['balance'] })
    assert.deepEqual((await admin.get('/explorer/accounts?id=bob')).accounts, [
      { id: 'bob', relation: 'child', assetCode: 'USD', assetScale: 2, isConnected: true },
    ])
  })

  it('find the latest settlements among more accounts than one refresh reads', async () => {
    const accounts = Object.fromEntries(Array.from({ length: 120 }, (_, index) => [`c${index}`, {}]))
    const { admin, c119 } = await start({ accounts })
    for (let amount = 1; amount <= 60; amount++) await c119.moneyHandler(String(amount))
    const { settlements } = await admin.get('/explorer/settlements')
    assert.deepEqual(
      settlements.map(({ amount }) => Number(amount)),
      Array.from({ length: 50 }, (_, index) => index - 60),
    )
  })
})
