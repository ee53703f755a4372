import fc from 'fast-check'
import { ConfigError, parseConfig } from '#built/src/config/index.js'
import { checkLoading, OPTION_NAMES } from '../configurations.js'
import { mutatedJson } from '../mutations.js'

export const quickCases = 200
export const refusals = [ConfigError]

const WEST = { id: 'west', url: 'ws://west.example:3001', authToken: 'shh', assetScale: 9, rateLimit: { capacity: 1 } }
const SECTIONS = [
  { peers: [WEST, { id: 'north', authToken: 7 }], routes: [{ prefix: 'g.west', nextHop: 'west', priority: 2 }] },
  { peers: [{ id: 'north', authToken: 'shh' }], security: { rateLimit: { maxRequestsPerSecond: 5, burstSize: 9 } } },
  { routes: [{ prefix: 'g.east', nextHop: 'local' }], logLevel: 'fatal', ilpAddress: 'test.east', assetCode: 'XRP' },
  { adminApi: { enabled: true, host: '::1', port: 8081, apiKey: 'shh' }, security: { allowedIPs: ['10.0.0.0/8'] } },
  { healthCheckPort: 8080, localDelivery: { enabled: true, handlerUrl: 'http://localhost:8080', accountId: 'app' } },
  { transport: { type: 'socks5', socksProxy: 'socks5h://127.0.0.1:9050', externalUrl: 'ws://east.example' } },
  { deploymentMode: 'standalone', explorer: { enabled: true, port: 3001 }, performance: { workers: 2 } },
  { accounts: { own: { relation: 'child', plugin: 'loopback', assetCode: 'EUR', assetScale: 2 } } },
]
const configurations = fc
  .subarray(SECTIONS, { maxLength: 3 })
  .map((sections) => Object.assign({ nodeId: 'east', btpServerPort: 3000 }, ...sections))

export const inputs = fc.oneof(configurations.map(JSON.stringify), {
  weight: 5,
  arbitrary: mutatedJson(configurations, [...OPTION_NAMES, 'settlementInfra', 'perHopNotification']),
})

export const check = (json) => checkLoading(() => parseConfig(JSON.parse(json)))
