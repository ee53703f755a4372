import assert from 'node:assert/strict'
import { createRequire } from 'node:module'
import { PassThrough } from 'node:stream'
import { BigNumber } from 'bignumber.js'
import Ecb from '#built/backends/ecb.js'
import EcbPlusXrp from '#built/backends/ecb-plus-xrp.js'
import OneToOne from '#built/backends/one-to-one.js'
import Randomizer from '#built/backends/randomizer.js'
import Static from '#built/backends/static.js'
import { asset, createServices, ecbXml, status, useFixtures } from './support.js'

const require = createRequire(import.meta.url)
const reference = (name) => require(`reference-connector/dist/backends/${name}.js`).default

const RATES = { USD: 1.0944, JPY: '147.46', GBP: 0.88153, XRP: 2.31071 }
const ASSETS = [asset('EUR', 2), asset('USD', 2), asset('USD', 9), asset('JPY', 0), asset('GBP', 4), asset('XRP', 6)]

async function assertAgreement(Ours, Theirs, options) {
  const services = createServices()
  ASSETS.forEach((info, index) => services.add(`account${index}`, info))
  const ours = new Ours(options, services)
  const theirs = new Theirs(structuredClone(options), services)
  await Promise.all([ours.connect(), theirs.connect()])
  await ours.disconnect?.()

  for (const from of services.accounts.getAccountIds()) {
    for (const to of services.accounts.getAccountIds()) {
      const theirRate = await theirs.getRate(from, to)
      // ilp-connector divides to 20 decimal places, which leaves a small rate fewer than 15 digits.
      const difference = Math.abs((await ours.getRate(from, to)) - theirRate)
      assert.ok(difference === 0 || (theirRate < 1e-4 && difference < 2e-19), `${from} to ${to}: ${difference}`)

      const { rate } = ours.quote(services.getInfo(from), services.getInfo(to))
      const theirAmount = new BigNumber(12_347).times(theirRate).toFixed(0, BigNumber.ROUND_FLOOR)
      assert.equal(rate.convert(12_347n), BigInt(theirAmount), `${from} to ${to}`)
    }
  }
}

describe('backends beside those of ilp-connector', () => {
  const { serve } = useFixtures()
  before(() => require('reference-connector/dist/common/log.js').setOutputStream(new PassThrough().resume()))

  for (const spread of [0, 0.002, -0.01]) {
    it(`agree on one-to-one with a spread of ${spread}`, () =>
      assertAgreement(OneToOne, reference('one-to-one'), { spread }))

    it(`agree on ratesApiUrl with a spread of ${spread}`, async () =>
      assertAgreement(Ecb, reference('ecb'), { spread, ratesApiUrl: (await serve(ecbXml(RATES))).url }))
  }

  it('agree on mockData in another base, whose own rate is taken to be 1', () =>
    assertAgreement(Ecb, reference('ecb'), { mockData: { base: 'USD', rates: { ...RATES, EUR: 0.91 } } }))

  it('agree on XRP in mockData, and fetch nothing', async () => {
    const { url, requests } = await serve(status(500))
    const options = { spread: 0.002, mockData: { base: 'EUR', rates: RATES }, ratesApiUrl: url, xrpApiUrl: url }
    await assertAgreement(EcbPlusXrp, reference('ecb'), options)
    assert.equal(requests.length, 0)
  })

  it('agree on mockData given to static', () => {
    class FromMockData extends Static {
      constructor({ spread, mockData }, services) {
        super({ spread, ...mockData }, services)
      }
    }
    const mockData = { base: 'EUR', date: '2019-03-01', rates: RATES }
    return assertAgreement(FromMockData, reference('ecb'), { spread: 0.002, mockData })
  })

  it('agree on the error for an asset with no rate', async () => {
    for (const Backend of [Ecb, reference('ecb')]) {
      const backend = new Backend({ mockData: { base: 'EUR', rates: {} } }, createServices('EUR', 'ABC'))
      await backend.connect()
      await assert.rejects(backend.getRate('EUR', 'ABC'), { message: 'no rate available. currency=ABC' })
    }
  })

  it('agree on the randomizer, given the same draws', async () => {
    const services = createServices('USD')
    services.add('fine', asset('EUR', 4))
    const { random } = Math
    try {
      for (const variation of [undefined, 0.5, -0.25, 7]) {
        for (const draw of [0, 0.25, 0.5, 0.875]) {
          Math.random = () => draw
          const [ours, theirs] = [Randomizer, reference('randomizer')].map((Backend) =>
            new Backend({ spread: 0.01, variation }, services).getRate('USD', 'fine'),
          )
          assert.equal(await ours, await theirs)
        }
      }
    } finally {
      Math.random = random
    }
  })
})
