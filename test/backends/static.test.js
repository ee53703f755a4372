import assert from 'node:assert/strict'
import Static from '#built/backends/static.js'
import { asset, convert, createServices, faultPaths } from './support.js'

describe('the static backend', () => {
  const create = (options, services = createServices()) => new Static(options, services)

  it('quotes exactly, with scales and spread, for ever', () => {
    const backend = create({ spread: 0.002, rates: { USD: 3, EUR: '0.900000000000000000003' } })
    const { rate, validUntilMs } = backend.quote(asset('USD', 2), asset('EUR', 9))
    assert.equal(rate.convert(10n ** 18n), 2_994_000_000_000_000_000_009_980n)
    assert.equal(validUntilMs, Infinity)
  })

  for (const table of [{ base: 'USD', rates: { EUR: 0.9 } }, { rates: { USD: 10, EUR: 9 } }, { USD: 1, EUR: '0.9' }]) {
    it(`takes ${JSON.stringify(table)} at start-up, or in place of the whole table`, () => {
      assert.equal(convert(create({ spread: 0, ...table }), 'USD', 'EUR'), 900n)

      const services = createServices()
      const backend = create({ USD: 1, EUR: 2, GBP: 3 }, services)
      backend.setRates(table)
      assert.equal(convert(backend, 'USD', 'EUR'), 900n)
      assert.equal(convert(backend, 'USD', 'GBP'), 'F00')
      assert.equal(services.changes, 1)
    })
  }

  it('keeps the old table when any part of a new one is bad', () => {
    const services = createServices()
    const backend = create({ USD: 1, EUR: 0.9 }, services)
    const pathsOf = (body) => faultPaths(() => backend.setRates(body))

    for (const bad of [0, '0.0', -1, 'cheap', '', null, true, [1], NaN, Infinity, '0x10', '1e999']) {
      assert.deepEqual(pathsOf({ USD: 2, EUR: bad }), ['EUR'])
      assert.deepEqual(pathsOf({ rates: { USD: 2, EUR: bad } }), ['rates.EUR'])
    }
    for (const bad of [{}, [], [1], null, undefined, 'USD', 1]) assert.deepEqual(pathsOf(bad), [''])
    for (const bad of [{}, null, [1]]) assert.deepEqual(pathsOf({ base: 'USD', rates: bad }), ['rates'])
    assert.deepEqual(pathsOf({ base: 'USD', rates: { USD: 2 } }), ['rates.USD'])
    assert.throws(() => backend.setRates({ rate: { USD: 2 } }), /Did you mean "rates"\?/)

    assert.equal(convert(backend, 'USD', 'EUR'), 900n)
    assert.equal(services.changes, 0)
  })

  it('treats the names of object properties as any other asset code', () => {
    const backend = create({ USD: 1 })
    for (const name of ['constructor', '__proto__', 'toString']) assert.equal(convert(backend, 'USD', name), 'F00')

    backend.setRates(JSON.parse('{"rates": {"USD": 1, "__proto__": 2, "constructor": 3}}'))
    assert.equal(convert(backend, 'USD', '__proto__'), 2000n)
    assert.equal(convert(backend, 'USD', 'constructor'), 3000n)
  })

  it('quotes an unlisted asset against itself, and reports it once it meets another', async () => {
    const services = createServices('ABC')
    const backend = create({ spread: 0.01, USD: 1 }, services)
    assert.equal(convert(backend, 'ABC', 'ABC'), 990n)
    assert.deepEqual(backend.problems(), [])

    services.add('USD')
    assert.deepEqual(backend.problems(), ['no rate available. currency=ABC'])
    await assert.rejects(backend.getRate('USD', 'ABC'), { ilpErrorCode: 'F00' })
    await assert.rejects(backend.getRate('USD', 'nobody'), /unknown account/)
  })

  it('refuses for the time being when it starts with no table', () => {
    assert.equal(convert(create({ spread: 0 }), 'USD', 'EUR'), 'T00')
  })
})
