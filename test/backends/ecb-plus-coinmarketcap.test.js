import assert from 'node:assert/strict'
import { mock } from 'node:test'
import EcbPlusCoinMarketCap from '#built/backends/ecb-plus-coinmarketcap.js'
import { asset, convert, ecbXml, nextFetch, status, until, useFixtures } from './support.js'

const MINUTE_MS = 60_000
const OFTEN = { cryptoRefreshInterval: 10 }

const coin = (id, symbol, rank, price, ageMs = 0) => ({
  id,
  symbol,
  is_active: 1,
  cmc_rank: rank,
  quote: [{ id: 2790, symbol: 'EUR', price, last_updated: new Date(Date.now() - ageMs).toISOString() }],
})

/** Answers with the coins that a request names. */
const market =
  (...coins) =>
  (request, response) => {
    const query = new URLSearchParams(request.url.split('?')[1])
    const field = query.has('id') ? 'id' : 'symbol'
    const named = query.get(field).split(',')
    const data = coins.filter((listed) => named.includes(String(listed[field])))
    response.end(JSON.stringify({ status: { error_code: '0' }, data }))
  }

describe('the ecb-plus-coinmarketcap backend', () => {
  const { connect, serve } = useFixtures()
  beforeEach(() => mock.timers.enable({ apis: ['Date'], now: 0 }))
  afterEach(() => mock.timers.reset())

  async function start(reply, assetCodes, options) {
    const ecb = await serve(ecbXml({ USD: '1.25' }))
    const server = await serve(reply)
    const urls = { ratesApiUrl: ecb.url, coinMarketCapApiUrl: server.url }
    return { ecb, server, ...(await connect(EcbPlusCoinMarketCap, { ...urls, ...options }, ...assetCodes)) }
  }

  it('prices the coins of the accounts with one request', async () => {
    const coins = market(coin(1, 'BTC', 1, 50_000), coin(1027, 'ETH', 2, 2000))
    const { server, backend } = await start(coins, ['USD', 'BTC', 'ETH', 'NOPE', 'a,b'])
    const queries = server.requests.map(({ query }) => Object.fromEntries(query))
    assert.deepEqual(queries, [{ symbol: 'BTC,ETH,NOPE', convert: 'EUR', skip_invalid: 'true' }])
    assert.deepEqual([convert(backend, 'BTC', 'ETH'), convert(backend, 'ETH', 'USD')], [25_000n, 2_500_000n])
    assert.deepEqual([convert(backend, 'BTC', 'NOPE'), convert(backend, 'BTC', 'a,b')], ['F00', 'F00'])
  })

  it('reads a bare list too, and leaves the ECB alone for coins and euros', async () => {
    const { ecb, backend } = await start([coin(1, 'BTC', 1, 4)], ['EUR', 'BTC'])
    assert.deepEqual([convert(backend, 'BTC', 'EUR'), ecb.requests.length], [4000n, 0])
  })

  it('fetches a new coin at once, even one added during a fetch', async () => {
    const { server, backend, services } = await start(market(coin(1, 'BTC', 1, 4)), ['EUR', 'BTC'])
    const held = []
    server.reply = (...exchange) => held.push(exchange)
    services.add('ETH')
    await until(() => held.length === 2)
    services.add('XRP')
    await new Promise(setImmediate)
    assert.equal(convert(backend, 'XRP', 'EUR'), 'T00')

    server.reply = market(coin(1, 'BTC', 1, 4), coin(1027, 'ETH', 2, 3), coin(52, 'XRP', 3, 2))
    for (const exchange of held) server.reply(...exchange)
    await until(() => convert(backend, 'XRP', 'EUR') === 2000n)
    assert.equal(convert(backend, 'ETH', 'EUR'), 3000n)
  })

  it('never takes a currency for a token, even while the ECB is down or does not list it', async () => {
    const tokens = market(...['USD', 'RUB', 'XAU'].map((symbol, index) => coin(index + 1, symbol, 1, 9)))
    const { server, backend } = await start(tokens, ['EUR', 'USD', 'RUB', 'XAU'])
    assert.deepEqual([convert(backend, 'EUR', 'RUB'), convert(backend, 'EUR', 'XAU')], ['F00', 'F00'])
    assert.equal(server.requests.length, 0)

    const down = await start(tokens, ['EUR', 'USD'], { ratesApiUrl: (await serve(status(500))).url })
    assert.deepEqual([convert(down.backend, 'EUR', 'USD'), down.server.requests.length], ['T00', 0])
  })

  it('chooses the clear leader among namesakes, and stays with it', async () => {
    const namesakes = market(coin(7, 'BTC', null, 7), coin(8, 'BTC', 2500, 8), coin(1, 'BTC', 1, 4))
    const { server, backend, services } = await start(namesakes, ['EUR', 'BTC'], OFTEN)
    assert.equal(convert(backend, 'BTC', 'EUR'), 4000n)

    server.reply = market(coin(8, 'BTC', 1, 8), coin(1, 'BTC', 2500, 5))
    await nextFetch(services)
    assert.equal(convert(backend, 'BTC', 'EUR'), 5000n)
  })

  it('leaves close namesakes to the operator', async () => {
    const rivals = market(coin(11, 'HOT', 200, 1), coin(12, 'HOT', 900, 2))
    const open = await start(rivals, ['EUR', 'HOT'])
    assert.equal(convert(open.backend, 'HOT', 'EUR'), 'T00')
    assert.match(open.backend.problems()[0], /coins 11 and 12 share the symbol, so coinIds must name one/)

    const { backend } = await start(rivals, ['EUR', 'HOT', 'hot-1'], { coinIds: { HOT: 12, 'hot-1': '11' } })
    assert.deepEqual([convert(backend, 'HOT', 'EUR'), convert(backend, 'hot-1', 'EUR')], [2000n, 1000n])
  })

  it('ages a price from its own time', async () => {
    const coins = market(coin(1, 'BTC', 1, 4, 20 * MINUTE_MS), coin(2, 'OLD', 9, 4, 30 * MINUTE_MS))
    const { backend } = await start(coins, ['EUR', 'BTC', 'OLD'])
    assert.equal(backend.quote(asset('BTC'), asset('EUR')).validUntilMs, 10 * MINUTE_MS)
    assert.equal(convert(backend, 'OLD', 'EUR'), 'T00')
  })

  it('keeps pricing known coins when the look-up of a symbol fails', async () => {
    const known = market(coin(1, 'BTC', 1, 4))
    const reply = (request, response) => (request.url.includes('symbol=') ? status(400) : known)(request, response)
    const { backend } = await start(reply, ['EUR', 'BTC', 'NOPE'], { coinIds: { BTC: 1 } })
    assert.deepEqual([convert(backend, 'BTC', 'EUR'), convert(backend, 'NOPE', 'EUR')], [4000n, 'T00'])
  })

  for (const [name, reply] of [
    ['HTTP 429', status(429)],
    ['an error', { status: { error_code: 1008 } }],
    ['an empty list', { data: [] }],
    ...[null, 0, -1].map((price) => [`a price of ${price}`, { data: [coin(1, 'BTC', 1, price)] }]),
  ]) {
    it(`keeps the last good price for half an hour after ${name}`, async () => {
      const { server, backend, services } = await start(market(coin(1, 'BTC', 1, 4)), ['EUR', 'BTC'], OFTEN)
      server.reply = reply
      await nextFetch(services)
      assert.equal(convert(backend, 'BTC', 'EUR'), 4000n)
      mock.timers.tick(30 * MINUTE_MS)
      assert.equal(convert(backend, 'BTC', 'EUR'), 'T00')
    })
  }

  it('sends the key in a header, and neither across a redirect nor to the log', async () => {
    const elsewhere = await serve({ status: { error_code: 1001, error_message: 'the key hush is invalid' } })
    const redirect = status(307, { location: elsewhere.url })
    const { server, backend, services } = await start(redirect, ['EUR', 'BTC'], { apiKey: 'hush' })
    assert.equal(server.requests[0].headers['x-cmc_pro_api_key'], 'hush')
    assert.equal(elsewhere.requests[0].headers['x-cmc_pro_api_key'], undefined)
    assert.equal(services.logged.length, 1)
    assert.doesNotMatch([...services.logged, ...backend.problems()].join(), /hush/)
  })
})
