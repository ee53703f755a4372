import assert from 'node:assert/strict'
import { mock } from 'node:test'
import EcbPlusXrp from '#built/backends/ecb-plus-xrp.js'
import { FeedBackend, feedBackendOptions } from '#built/backends/shared/feed-backend.js'
import { parseLenientOptions } from '#built/src/kit/index.js'
import { krakenOptions, KrakenSource } from '#built/backends/sources/kraken.js'
import { convert, ecbXml, krakenTicker, nextFetch, until, useFixtures } from './support.js'

describe('the ecb-plus-xrp backend', () => {
  const { connect, serve } = useFixtures()
  afterEach(() => mock.timers.reset())

  async function start(assetCodes, options, { Backend = EcbPlusXrp, rates = { USD: '1.25' } } = {}) {
    const ecb = await serve(ecbXml(rates))
    const kraken = await serve(krakenTicker('0.49900', '0.50100'))
    const urls = { ratesApiUrl: ecb.url, xrpApiUrl: kraken.url }
    return { ecb, kraken, ...(await connect(Backend, { ...urls, ...options }, ...assetCodes)) }
  }

  it('prices XRP between the bid and the ask, and crosses it with the ECB', async () => {
    const { kraken, backend } = await start(['USD', 'XRP'])
    assert.equal(kraken.requests[0].query.get('pair'), 'XRPEUR')
    assert.deepEqual([convert(backend, 'XRP', 'USD'), convert(backend, 'USD', 'XRP')], [625n, 1600n])
  })

  it('leaves the ECB alone for EUR and XRP', async () => {
    const { ecb, backend } = await start(['EUR', 'XRP'])
    assert.deepEqual([convert(backend, 'EUR', 'XRP'), ecb.requests.length], [2000n, 0])
  })

  it('leaves Kraken alone until an account holds XRP', async () => {
    const { ecb, kraken, backend, services } = await start(['EUR', 'USD'])
    assert.equal(kraken.requests.length, 0)
    services.add('XRP')
    await until(() => services.changes === 2)
    assert.deepEqual([convert(backend, 'EUR', 'XRP'), ecb.requests.length], [2000n, 1])
  })

  it('fetches XRP in euros for mockData that lists the euro, and otherwise in its base', async () => {
    const withEuro = await start(['USD', 'XRP'], { mockData: { base: 'USD', rates: { EUR: 0.8 } } })
    assert.equal(withEuro.kraken.requests[0].query.get('pair'), 'XRPEUR')
    assert.equal(convert(withEuro.backend, 'XRP', 'USD'), 625n)

    const without = await start(['USD', 'XRP'], { mockData: { base: 'USD', rates: {} } })
    assert.equal(without.kraken.requests[0].query.get('pair'), 'XRPUSD')
    assert.equal(convert(without.backend, 'XRP', 'USD'), 500n)
  })

  for (const [name, reply] of [
    ['an error', { error: ['EService:Unavailable'] }],
    ['a web page', '<html></html>'],
    ['a price of zero', krakenTicker('0.00000', '0.00000')],
    ['a crossed book', krakenTicker('0.7', '0.6')],
    ['a hollow book', krakenTicker('0.1', '9')],
  ]) {
    it(`stops only XRP, five minutes after ${name}`, async () => {
      mock.timers.enable({ apis: ['Date'], now: 0 })
      const { kraken, backend, services } = await start(['USD', 'XRP'], { cryptoRefreshInterval: 10 })
      kraken.reply = reply
      await nextFetch(services)
      assert.equal(convert(backend, 'XRP', 'USD'), 625n)

      mock.timers.tick(300_000)
      assert.deepEqual([convert(backend, 'XRP', 'USD'), convert(backend, 'EUR', 'USD')], ['T00', 1250n])
      assert.match(backend.problems().join(), /^no current rate: Kraken rates are out of date \(.+\). currency=XRP$/)
    })
  }

  describe('with Kraken as a fallback', () => {
    // The backend does this only at Kraken's own URL, which a test must not be able to reach.
    class Backend extends FeedBackend {
      constructor(options, services) {
        const settings = parseLenientOptions({ ...feedBackendOptions, ...krakenOptions }, options, services.log)
        super(settings, services, { createSource: (base) => new KrakenSource(settings, base), isFallback: true })
      }
    }

    it('takes XRP from a ratesApiUrl that lists it', async () => {
      const { kraken, backend } = await start(['EUR', 'XRP'], {}, { Backend, rates: { XRP: 7 } })
      assert.deepEqual([convert(backend, 'EUR', 'XRP'), kraken.requests.length], [7000n, 0])
    })

    it('has it from Kraken otherwise, by the end of connect', async () => {
      const { backend } = await start(['USD', 'XRP'], {}, { Backend })
      assert.equal(convert(backend, 'XRP', 'USD'), 625n)
    })
  })
})
