import assert from 'node:assert/strict'
import { mock } from 'node:test'
import Ecb from '#built/backends/ecb.js'
import { EcbSource } from '#built/backends/sources/ecb.js'
import { asset, convert, ecbXml, nextFetch, pause, status, until, useFixtures } from './support.js'

const DAY_MS = 86_400_000
const GOOD = ecbXml({ USD: '1.25' })

describe('the ecb backend', () => {
  const { create, connect, serve } = useFixtures()
  afterEach(() => mock.timers.reset())

  async function start(reply, options, assetCodes = ['EUR', 'USD']) {
    const server = await serve(reply)
    return { server, ...(await connect(Ecb, { ratesApiUrl: server.url, ...options }, ...assetCodes)) }
  }

  describe('fetching', () => {
    it('happens only while the accounts hold more than one asset', async () => {
      const { server, backend, services } = await start(GOOD, { refreshInterval: 10 }, ['USD'])
      services.add('second', asset('USD'))
      await pause()
      assert.equal(server.requests.length, 0)
      assert.deepEqual(backend.problems(), [])

      services.add('EUR')
      services.remove('second')
      await nextFetch(services)
      assert.equal(convert(backend, 'EUR', 'USD'), 1250n)

      services.remove('EUR')
      await pause()
      const { length } = server.requests
      await pause()
      assert.equal(server.requests.length, length)
    })

    it('costs one look at each added account, and one request for all', async () => {
      const { server, services } = await start(GOOD, {}, [])
      const { getInfo } = services
      let looks = 0
      services.getInfo = (accountId) => (looks++, getInfo(accountId))
      for (let index = 0; index < 10_000; index++) services.add(`account${index}`, asset(`A${index % 500}`))
      await until(() => services.changes > 0)
      assert.deepEqual([looks, server.requests.length], [10_000, 1])
    })

    it('picks up new rates', async () => {
      const { server, backend, services } = await start(GOOD, { refreshInterval: 10 })
      server.reply = ecbXml({ USD: 2 })
      await nextFetch(services)
      assert.equal(convert(backend, 'EUR', 'USD'), 2000n)
    })

    it('is frequent enough for a short maximum age', async () => {
      const { server, services } = await start(GOOD, { maxAge: 20 })
      await nextFetch(services)
      assert.ok(server.requests.length >= 3)
    })

    it('retries a failure long before the next refresh', async () => {
      const { server, backend } = await start(status(503))
      assert.deepEqual(backend.problems(), ['no current rate: ECB has given none yet (HTTP 503). currency=USD'])
      server.reply = GOOD
      await until(() => convert(backend, 'EUR', 'USD') === 1250n)
    })

    it('gives up on a silent server, and connects all the same', async () => {
      const { backend } = await start(() => {}, { fetchTimeout: 20 })
      await assert.rejects(backend.getRate('EUR', 'USD'), { ilpErrorCode: 'T00', message: /no answer in 20 ms/ })
    })

    it('ends on disconnect, even during connect', async () => {
      const server = await serve(() => {})
      const options = { ratesApiUrl: server.url, refreshInterval: 10, fetchTimeout: 60_000 }
      const { backend, services } = create(Ecb, options, 'EUR', 'USD')
      const connecting = backend.connect()
      await until(() => server.requests.length === 1)
      services.add('GBP')
      await backend.disconnect()
      await connecting
      await until(() => server.openSockets === 0)
      await pause()
      assert.equal(server.requests.length, 1)
      assert.deepEqual([services.accounts.eventNames(), services.logged], [[], []])
    })

    it('sends the credentials and query of the URL, and shows them to nobody', async () => {
      const server = await serve((request, response) => response.end(`<a ${request.url}`))
      const ratesApiUrl = `${server.url.replace('//', '//user:hush@')}?key=hush`
      const { backend, services } = await connect(Ecb, { ratesApiUrl }, 'EUR', 'USD')
      const [{ headers, query }] = server.requests
      assert.deepEqual([headers.authorization, query.get('key')], [`Basic ${btoa('user:hush')}`, 'hush'])
      assert.equal(services.logged.length, 1)
      assert.doesNotMatch([...services.logged, ...backend.problems()].join(), /hush/)
    })
  })

  describe('a bad reply', () => {
    const BAD_REPLIES = [
      ['an HTTP error', status(500), /HTTP 500/],
      ['a web page', '<!doctype html><html><body>Sorry<br></body></html>', /not well-formed/],
      ['an empty body', '', /no rates/],
      ['an empty table', ecbXml({}), /no rates/],
      ['half a table', ecbXml({ USD: 9 }).slice(0, -40), /not well-formed/],
      ...[0, -1, 'NaN'].map((rate) => [`a rate of ${rate}`, ecbXml({ USD: 9, GBP: rate }), /above 0/]),
      ['an oversized body', ecbXml({ USD: 9 }) + ' '.repeat(3_000_000), /too large/],
      ['a body that never ends', (_request, response) => response.write(ecbXml({ USD: 9 })), /no answer/],
      ['a dropped connection', (request) => request.socket.destroy(), /ECONNRESET/],
      ['a redirect loop', status(302, { location: '/' }), /too many redirects/],
      ['a redirect away from HTTP', status(302, { location: 'ftp://127.0.0.1/' }), /unsafe redirect/],
    ]

    for (const [name, reply, cause] of BAD_REPLIES) {
      it(`such as ${name} leaves the last good rates until their maximum age`, async () => {
        mock.timers.enable({ apis: ['Date'], now: 0 })
        const { server, backend, services } = await start(GOOD, { refreshInterval: 5, fetchTimeout: 300 })
        await until(() => convert(backend, 'EUR', 'USD') === 1250n)
        server.reply = reply
        await until(() => services.logged.some((line) => cause.test(line)))
        assert.equal(backend.quote(asset('EUR'), asset('USD')).validUntilMs, 6 * DAY_MS)
        assert.deepEqual([convert(backend, 'EUR', 'USD'), convert(backend, 'EUR', 'ABC')], [1250n, 'F00'])
        assert.deepEqual(backend.problems(), [])

        mock.timers.tick(6 * DAY_MS)
        assert.deepEqual([convert(backend, 'EUR', 'USD'), convert(backend, 'EUR', 'ABC')], ['T00', 'T00'])
        assert.equal(convert(backend, 'USD', 'USD'), 1000n)
        assert.match(backend.problems()[0], /ECB rates are out of date \(/)

        server.reply = GOOD
        await nextFetch(services)
        await until(() => convert(backend, 'EUR', 'USD') === 1250n)
      })
    }
  })

  describe('the publication date', () => {
    const bankLimitMs = new EcbSource({}).maxPublicationAgeMs

    for (const [holiday, lastDate, nextPublication] of [
      ['Easter', '2025-04-17', '2025-04-22T16:00+02:00'],
      ['Christmas', '2025-12-24', '2025-12-29T16:00+01:00'],
    ]) {
      it(`lasts over ${holiday} under the bank's limit, but not two days more`, async () => {
        mock.timers.enable({ apis: ['Date'], now: Date.parse(nextPublication) + DAY_MS / 2 })
        const options = { maxPublicationAge: bankLimitMs, refreshInterval: 10 }
        const { backend, services } = await start(ecbXml({ USD: 2 }, lastDate), options)
        assert.equal(convert(backend, 'EUR', 'USD'), 2000n)

        mock.timers.tick(DAY_MS)
        await nextFetch(services)
        assert.equal(convert(backend, 'EUR', 'USD'), 'T00')
        assert.match(backend.problems()[0], new RegExp(`publication of ${lastDate} is too old`))
      })
    }

    for (const date of ['2001-01-02', null]) {
      it(`may be ${date ?? 'missing'} on an operator's server, unless a limit is set`, async () => {
        mock.timers.enable({ apis: ['Date'], now: Date.now() })
        const { backend, services } = await start(ecbXml({ USD: 2 }, date), { refreshInterval: 10 })
        mock.timers.tick(30 * DAY_MS)
        await nextFetch(services)
        assert.equal(convert(backend, 'EUR', 'USD'), 2000n)

        const strict = await start(ecbXml({ USD: 2 }, date), { maxPublicationAge: DAY_MS })
        assert.equal(convert(strict.backend, 'EUR', 'USD'), 'T00')
      })
    }

    it('picks the first day of a history file', async () => {
      const day = (date, rate) => `<Cube time='${date}'><Cube currency='USD' rate='${rate}'/></Cube>`
      const { backend } = await start(`\uFEFF<Cube>${day('2020-01-03', 3)}${day('2020-01-02', 2)}</Cube>`)
      assert.equal(convert(backend, 'EUR', 'USD'), 3000n)
    })
  })

  it('uses mockData for ever, without changing it or fetching', async () => {
    const mockData = Object.freeze({ base: 'USD', rates: Object.freeze({ JPY: 150 }) })
    const { server, backend } = await start(GOOD, { mockData }, ['USD', 'JPY', 'EUR'])
    assert.deepEqual([convert(backend, 'USD', 'JPY'), convert(backend, 'USD', 'EUR')], [150_000n, 'F00'])
    assert.equal(backend.quote(asset('USD'), asset('JPY')).validUntilMs, Infinity)
    assert.equal(server.requests.length, 0)
  })
})
