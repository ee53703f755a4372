import { once } from 'node:events'
import { createServer } from 'node:http'
import { cleanUp } from '../support/resources.js'
import { amountsAt, assertBoth, sendEach } from './network.js'

const DOLLARS_TO_POUNDS = { alice: {}, bob: { assetCode: 'GBP', assetScale: 4 } }

async function exchange({ alice, bob, admin }) {
  await sendEach(alice, [10_000, 333, 1])
  await sendEach(bob, [1_000_000, 7], { destination: 'test.connector.alice' })
  return {
    toBob: amountsAt(bob),
    toAlice: amountsAt(alice),
    rates: await admin.get('/rates'),
    balances: await admin.balances(),
  }
}

/** At 1.25 dollars and 0.8 pounds to the euro, less 1%. */
const AT_ECB_RATES = {
  toBob: ['633600', '21098', '63'],
  toAlice: ['15468', '0'],
  rates: { alice: { bob: 63.36 }, bob: { alice: 0.01546875 } },
  balances: { alice: '-5134', bob: '345246' },
}

describe('exchange rates, beside ilp-connector', () => {
  it('applies spread and scale, and rounds down', async () => {
    await assertBoth({ spread: 0.002, peers: { alice: {}, bob: { assetScale: 4 } } }, exchange, {
      toBob: ['998000', '33233', '99'],
      toAlice: ['9980', '0'],
      rates: { alice: { bob: 99.8 }, bob: { alice: 0.00998 } },
      balances: { alice: '354', bob: '-31325' },
    })
  })

  it('prices from mockData', async () => {
    const backendConfig = { mockData: { base: 'EUR', rates: { USD: 1.25, GBP: 0.8 } } }
    await assertBoth({ backend: 'ecb', backendConfig, spread: 0.01, peers: DOLLARS_TO_POUNDS }, exchange, AT_ECB_RATES)
  })

  it('prices from ratesApiUrl', async () => {
    const xml = `<Envelope><Cube><Cube time="${new Date().toISOString().slice(0, 10)}">
      <Cube currency="USD" rate="1.25"/><Cube currency="GBP" rate="0.8"/></Cube></Cube></Envelope>`
    const server = createServer((_, response) => response.end(xml)).listen(0, '127.0.0.1')
    cleanUp(() => once(server.close(), 'close'))
    await once(server, 'listening')

    const backendConfig = { ratesApiUrl: `http://127.0.0.1:${server.address().port}/rates.xml` }
    await assertBoth({ backend: 'ecb', backendConfig, spread: 0.01, peers: DOLLARS_TO_POUNDS }, exchange, AT_ECB_RATES)
  })
})
