import assert from 'node:assert/strict'
import { parseConfig } from '#built/src/config/index.js'
import { startConnector } from '../support/connector.js'
import { MEMORY_CHAIN } from './channels/peers.js'

const ENGINE = { url: 'http://127.0.0.1:3000' }
const CHAIN = { chainType: MEMORY_CHAIN, chainId: 'memory:1' }
const peer = (options) => ({ relation: 'peer', assetCode: 'USD', assetScale: 2, plugin: 'btp', ...options })
const bob = (options) => ({ accounts: { bob: peer(options) } })

describe('the settlement options', () => {
  const FAULTS = [
    [/settlementApiKey: is required/, { settlementApiHost: '0.0.0.0' }],
    [/settlementEngine\.url/, bob({ settlementEngine: { url: 'http://user:password@127.0.0.1' } })],
    [/needs the balance middleware/, { ...bob({ settlementEngine: ENGINE }), disableMiddleware: ['balance'] }],
    [/cannot be used together/, bob({ settlementEngine: ENGINE, chain: 'memory:1' })],
    [/is not in chainProviders.*memory:1/, bob({ chain: 'memory:2' })],
    [/has no effect without chain/, bob({ chainAddress: 'bob' })],
    [/must be "EUR"/, { ...bob({ chain: 'memory:1' }), chainProviders: [{ ...CHAIN, assetCode: 'EUR' }] }],
    [/must be "USD"/, { accounts: { a: peer({ chain: 'memory:1' }), b: peer({ chain: 'memory:1', assetCode: 'X' }) } }],
    [/that of an earlier entry/, { chainProviders: [CHAIN, CHAIN] }],
    [/a tenth of/, { chainProviders: [{ ...CHAIN, settlementOptions: { minSettlementTimeoutSecs: 49 } }] }],
  ]
  for (const [expected, options] of FAULTS) {
    it(`are refused with ${expected}`, () => {
      const base = { ilpAddress: 'test.connector', backend: 'one-to-one', accounts: {}, chainProviders: [CHAIN] }
      assert.throws(
        () => parseConfig({ ...base, ...options }),
        ({ message }) => expected.test(message) && !message.includes('user:password'),
      )
    })
  }

  it('are checked for a change through the admin API too', async () => {
    const { admin } = await startConnector()
    const { status, body } = await admin.request('PATCH', '/accounts/bob', { chain: 'memory:1' })
    assert.equal(status, 400)
    assert.match(JSON.stringify(body), /is not in chainProviders/)
  })
})
