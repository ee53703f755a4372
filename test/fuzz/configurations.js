// Valid configurations that use most of the schema. They are only read: nothing that they name is opened or dialled.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { ConfigError } from '#built/src/config/index.js'
import { configSchema } from '#built/src/config/schema/index.js'

export const OPTION_NAMES = Object.keys(configSchema.shape)

const USD = { assetCode: 'USD', assetScale: 9 }

export const accounts = fc.constantFrom(
  {
    ...USD,
    relation: 'child',
    plugin: 'btp',
    options: { listener: { port: 7768, secret: 'shh' } },
    balance: { minimum: '-Infinity', maximum: '10_000', settleThreshold: -500, settleTo: 0, settleInterval: 1000 },
    ilpAddressSegment: 'a.b',
    maxPacketAmount: '1e6',
  },
  {
    ...USD,
    relation: 'peer',
    plugin: '~/plugin.js',
    settlementEngine: { url: 'http://engine.example:3000' },
    throughput: { refillPeriod: 1000, incomingAmount: '5' },
    rateLimit: { refillCount: 10, capacity: 20 },
    deduplicate: {},
    routePolicy: { accept: ['test.a'], announce: 'test.b, test.c', maxPrefixes: 5, preference: -1 },
  },
)

const SECTIONS = [
  { env: 'test', defaultRoute: 'alice', routes: [{ targetPrefix: 'test.a', peerId: 'alice', priority: 1 }] },
  { spread: 0.01, minMessageWindow: 500, reflectPayments: false, logLevel: 'warn' },
  { backend: 'static', backendConfig: { rates: { USD: 1 } }, store: 'leveldb', storeConfig: { path: '~/books' } },
  { middlewares: { audit: { type: './audit.js', options: {} } }, disableMiddleware: ['echo'] },
  { adminApi: true, adminApiKey: 'shh', adminApiAllowedIps: ['10.0.0.0/8'], adminApiAllowedHosts: ['a.example'] },
  { publicPort: 443, publicUrl: 'https://a.example/', publicHost: '::1', explorer: { enabled: true, port: 80 } },
  { localDelivery: { handlerUrl: 'http://localhost:8080', accountId: 'app', balance: { maximum: 5 } }, healthPort: 80 },
  { transport: { type: 'socks5', socksUrl: 'socks5h://me:shh@127.0.0.1:9050' } },
  {
    publicPort: 0,
    transport: {
      type: 'socks5',
      managed: true,
      settings: { Log: ['notice stdout'], UseBridges: false },
      hiddenService: { hostname: 'abc.onion', virtualPort: 80 },
    },
  },
  { chainProviders: [{ chainType: 'evm', chainId: 'evm:1', settlementOptions: { threshold: 5, maxFeeShare: 0.5 } }] },
  {
    publicPort: 443,
    openPayments: {
      enabled: true,
      fees: { USD: { basisPoints: 5, fixed: '1' } },
      webhooks: { url: 'https://a.example/hook', secret: 'shh', liquidityThresholds: { alice: 5 } },
    },
  },
]

export const configurations = fc
  .tuple(accounts, fc.subarray(SECTIONS, { maxLength: 2 }))
  .map(([alice, sections]) => Object.assign({ ilpAddress: 'test.acme', accounts: { alice } }, ...sections))

/** Runs a loader. Its words go to a terminal or a log, so each fault or warning is one line with no control character. */
export function checkLoading(load) {
  const checkWords = (lines) => {
    for (const line of lines) assert.doesNotMatch(line, /[\p{Cc}\u2028\u202e]/u)
    assert.deepEqual(Object.keys(Object.prototype), [])
  }
  try {
    checkWords(load().warnings ?? [])
    return true
  } catch (error) {
    if (error instanceof ConfigError) {
      assert.ok(error.faults.length > 0)
      checkWords(error.faults)
    }
    throw error
  }
}
