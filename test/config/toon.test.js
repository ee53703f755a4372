import assert from 'node:assert/strict'
import { loadConfig, parseConfig } from '#built/src/config/index.js'
import { fileWith } from '../cli/helpers.js'
import { runBinary } from '../support/processes.js'
import { faultsOf, withoutFolder } from './helpers.js'

const MINIMAL = `nodeId: east
btpServerPort: 3000
healthCheckPort: 8080
logLevel: warn
peers:
  - id: west
    url: ws://west:3001
    authToken: the-token
routes:
  - prefix: g.west
    nextHop: west
    priority: 2
`

const load = (text, env = {}) => loadConfig({ env, file: fileWith('c.yaml', text) })
const configOf = (text, env) => load(text, env).config
const faultsIn = (text) => faultsOf(() => load(text))
const pick = (map, expected) => Object.fromEntries(Object.keys(expected).map((key) => [key, map[key]]))
const assertHas = (map, expected) => assert.deepEqual(pick(map, expected), expected)

describe("the toon connector's configuration", () => {
  it('becomes ours', () => {
    const { config, warnings } = load(MINIMAL)
    assertHas(config, { ilpAddress: 'g.east', env: 'production', publicPort: 3000, healthPort: 8080, logLevel: 'warn' })
    assertHas(config, { adminApi: false, spread: 0 })
    assertHas(config.routes[0], { targetPrefix: 'g.west', peerId: 'west', priority: 2 })
    assertHas(config.accounts.west, {
      relation: 'peer',
      plugin: 'btp',
      options: {
        server: 'btp+ws://west:3001',
        btpAccount: 'east',
        btpToken: 'the-token',
        listener: { secret: 'the-token' },
      },
    })
    assertHas(config.localDelivery, { enabled: true, handlerUrl: undefined })
    assert.deepEqual(warnings, [])
  })

  it('takes ilpAddress over the id, and any other option of ours', () => {
    const config = configOf(`${MINIMAL}ilpAddress: test.acme\nadminApiPort: 7000\nadminApiHost: '::1'\nspread: 0.01`)
    assertHas(config, { ilpAddress: 'test.acme', env: 'test', adminApiPort: 7000, adminApiHost: '::1', spread: 0.01 })
    assert.equal(configOf(MINIMAL, { CONNECTOR_PUBLIC_PORT: '4000' }).publicPort, 4000)
  })

  it('gives all one asset, and needs real rates as soon as anyone names another', () => {
    const assetsOf = ({ peer, ...options }) => {
      const peers = [
        { id: 'a', authToken: 'x' },
        { id: 'b', authToken: 'y', ...peer },
      ]
      const { accounts, localDelivery, backend } = parseConfig({
        nodeId: 'n',
        btpServerPort: 1,
        peers,
        ...options,
      }).config
      return (
        [accounts.a, accounts.b, localDelivery].map((one) => one.assetCode + one.assetScale).join(' ') + ` ${backend}`
      )
    }
    assert.equal(assetsOf({}), 'USD6 USD6 USD6 static')
    assert.equal(assetsOf({ assetCode: 'XRP', assetScale: 9, peer: { assetScale: 6 } }), 'XRP9 XRP6 XRP9 static')
    assert.equal(assetsOf({ peer: { assetCode: 'EUR' } }), 'USD6 EUR6 USD6 ecb')
    assert.equal(assetsOf({ localDelivery: { assetCode: 'JPY' } }), 'USD6 USD6 JPY6 ecb')
  })

  it('sets up a standalone node', () => {
    const config = configOf(`
nodeId: prod
deploymentMode: standalone
adminApi:
  host: 0.0.0.0
  apiKey: the-key
  allowedIPs:
    - 172.16.0.0/12 # containers
localDelivery:
  enabled: true
  handlerUrl: http://app:3100
  perHopNotification: true
explorer:
  enabled: true
  port: 3001
peers: []
routes:
  - { prefix: g.alias, nextHop: prod }
`)
    assertHas(config, { adminApi: true, adminApiHost: '0.0.0.0', adminApiPort: 8081, adminApiKey: 'the-key' })
    assertHas(config, { adminApiAllowedIps: ['172.16.0.0/12'], explorer: { enabled: true, port: 3001 } })
    assertHas(config.localDelivery, { handlerUrl: 'http://app:3100', transitNotices: true })
    assert.equal(config.routes[0].peerId, 'local')
  })

  it('switches the handler off however "false" is written', () => {
    for (const enabled of ['false', '"false"', 'no', '${ON}']) {
      const text = `nodeId: n\nlocalDelivery:\n  enabled: ${enabled}\n  handlerUrl: http://app`
      assertHas(configOf(text, { ON: 'false' }).localDelivery, { enabled: true, handlerUrl: undefined })
    }
  })

  it('reads security, transport and EXPLORER_PORT', () => {
    const text = `${MINIMAL}
security:
  allowedIPs: [10.0.0.0/8]
  rateLimit: { maxRequestsPerSecond: 50, burstSize: 80 }
transport: { type: socks5, managed: false, socksProxy: 'socks5h://proxy:9052', externalUrl: 'ws://unused' }
explorer: { enabled: true, port: 1 }`
    const config = configOf(text, { EXPLORER_PORT: '3002' })
    assert.deepEqual(config.adminApiAllowedIps, ['10.0.0.0/8'])
    assert.deepEqual(Object.entries(config.accounts.west.rateLimit).join(' '), 'refillCount,50 capacity,80')
    assert.deepEqual(config.transport, { type: 'socks5', managed: false, socksProxy: 'socks5h://proxy:9052' })
    assert.deepEqual([config.explorer.port, configOf(text, { EXPLORER_PORT: '' }).explorer.port], [3002, 1])
  })

  it('has each fault placed at what was written', () => {
    const cases = [
      [MINIMAL.replace('nextHop: west', 'nextHop: wets'), /:11:.*routes\[0\]\.nextHop: .*Did you mean "west"/],
      [MINIMAL.replace('g.west', 'g.west.'), /:10:.*routes\[0\]\.prefix: /],
      [MINIMAL.replace('nodeId', 'nodeID'), /nodeID: .*Did you mean "nodeId"/],
      [MINIMAL.replace('ws://', 'http://'), /:7:.*peers\[0\]\.url: /],
      [MINIMAL.replace('ws://', 'ws://me:the-token@'), /peers\[0\]\.url: .*no user name/],
      [MINIMAL.replace('the-token', "''"), /peers\[0\]\.authToken: must not be empty/],
      [MINIMAL.replace('url:', 'assetScale: many\n    url:'), /:7:.*peers\[0\]\.assetScale: /],
      [MINIMAL.replaceAll('west', 'local'), /peers\[0\]\.id: .*the app's/],
      [MINIMAL.replace('routes:', '  - { id: west, authToken: x }\nroutes:'), /peers\[1\]\.id: /],
      [`${MINIMAL}accounts: { west: {} }`, /peers\[0\]\.id: /],
      ['nodeId: n\npeers: [{ id: a, authToken: x }]', /peers\[0\]\.url: is required, unless btpServerPort/],
      [`${MINIMAL}adminApi: { port: high }`, /:13:.*adminApi\.port: /],
      [`${MINIMAL}adminApi:\n  apiKey:`, /adminApi\.apiKey: /],
      [`${MINIMAL}security: { allowedIPs: [everyone] }`, /security\.allowedIPs\[0\]: /],
      [`${MINIMAL}security: { rateLimit: { burstSize: big } }`, /security\.rateLimit\.burstSize: /],
      [`${MINIMAL}localDelivery: http://app`, /localDelivery: must be a map/],
      [`${MINIMAL}localDelivery: { handlerURL: 'http://app' }`, /localDelivery\.handlerURL: .*"handlerUrl"/],
      [`${MINIMAL}localDelivery: { handlerUrl: { toString: 1 } }`, /localDelivery\.handlerUrl: must be an http/],
      [`${MINIMAL}explorer: true`, /explorer: must be a map/],
      [`${MINIMAL}deploymentMode: cluster`, /deploymentMode: /],
      [`${MINIMAL}transport: { type: direct, managed: true }`, /transport\.managed: needs the type socks5/],
    ]
    for (const [text, pattern] of cases) {
      const faults = faultsIn(text).join('\n')
      assert.match(faults, pattern)
      assert.doesNotMatch(faults, /the-token/)
    }
  })

  it('warns of what cannot work as written', () => {
    const { warnings } = load(`${MINIMAL}performance: { x: 1 }\nlocalDelivery: { handlerUrl: 'http://localhost:8080' }`)
    assert.match(
      warnings.map(withoutFolder).join('\n'),
      /performance: has no effect.*\n.*handlerUrl: .*healthCheckPort/,
    )
  })

  it('is checked by the binary, which points from settlementInfra to chainProviders', async () => {
    const check = (text) => runBinary(['check', fileWith('config.yaml', text)])
    const [valid, outdated] = await Promise.all([check(MINIMAL), check(`${MINIMAL}settlementInfra: { key: '0xabc' }`)])

    assert.deepEqual([valid.code, valid.stderr], [0, ''])
    assert.match(valid.stdout, /Address: g\.east; accounts: 1/)
    assert.notEqual(outdated.code, 0)
    assert.match(outdated.stderr, /config\.yaml:13:.*settlementInfra: .*chainProviders/)
    assert.doesNotMatch(outdated.stderr, /0xabc/)
  })
})
