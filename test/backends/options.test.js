import assert from 'node:assert/strict'
import Ecb from '#built/backends/ecb.js'
import EcbPlusCoinMarketCap from '#built/backends/ecb-plus-coinmarketcap.js'
import Randomizer from '#built/backends/randomizer.js'
import { createServices, faultPaths, pause, status, useFixtures } from './support.js'

describe('backend options', () => {
  const { create, serve } = useFixtures()

  it('list every fault by its path', () => {
    const options = { ratesApiUrl: 'ftp://127.0.0.1/', maxAge: 0, fetchTimout: 1, mockData: { rates: { USD: -1 } } }
    const paths = faultPaths(() => new Ecb(options, createServices()))
    assert.deepEqual(paths.sort(), ['fetchTimout', 'maxAge', 'mockData.rates.USD', 'ratesApiUrl'])
  })

  it('suggest the near spelling', () => {
    assert.throws(() => new Ecb({ rates_api_url: 'x' }, createServices()), /Did you mean "ratesApiUrl"\?/)
  })

  it('only warn of another unknown key, and take an empty value for the default', () => {
    const services = createServices()
    new Ecb({ colour: 'red', mockData: null, ratesApiUrl: '' }, services)
    assert.deepEqual(services.logged, ['ignoring an unknown option. option=colour'])
  })

  it('keep secrets out of faults', () => {
    const options = { apiKey: 'hush hush', coinMarketCapApiUrl: 'htp:/user:hush@127.0.0.1/?key=hush' }
    assert.throws(
      () => new EcbPlusCoinMarketCap(options, createServices()),
      ({ faults, message }) => faults.length === 2 && !message.includes('hush'),
    )
  })

  it('start nothing until the backend connects', async () => {
    const server = await serve(status(500))
    const { services } = create(Ecb, { ratesApiUrl: server.url }, 'EUR', 'USD')
    await pause()
    assert.equal(server.requests.length, 0)
    assert.deepEqual(services.accounts.eventNames(), [])
  })

  it('cannot drive the randomizer below zero, and it offers no quote to keep', async () => {
    const backend = new Randomizer({ spread: 1, variation: 1 }, createServices('USD'))
    const rates = await Promise.all(Array.from({ length: 100 }, () => backend.getRate('USD', 'USD')))
    assert.equal(Math.min(...rates), 0)
    assert.equal(backend.quote, undefined)
  })
})
