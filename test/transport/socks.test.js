import assert from 'node:assert/strict'
import dns from 'node:dns'
import { mock } from 'node:test'
import { SocksTransport } from '#built/src/transport/socks.js'
import { ecbXml } from '../backends/support.js'
import { quietLog } from '../support/btp.js'
import { certificate } from '../support/certificate.js'
import { account, startConnector } from '../support/connector.js'
import { startProcess } from '../support/processes.js'
import { cleanUp, freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { host, PROXY_ADDRESS, serve, startMicrosocks, startRecordingProxy, watch } from './support.js'

const secret = 'link-secret'
const through = (port, credentials = '') => ({ type: 'socks5', socksUrl: `socks5h://${credentials}${host}:${port}` })
const proxyHealth = async (admin) => (await admin.request('GET', '/health')).body.checks.proxy

const btp = (scheme) => ({
  plugin: 'btp',
  listening: (port, tls) => ({ listener: { port, host, secret, tls } }),
  dialling: (target, ca) => ({ server: `btp+${scheme}://:${secret}@${target}`, ca, reconnectInterval: 20 }),
  isSecure: scheme === 'wss',
})
const http = (scheme, http2) => ({
  plugin: 'http',
  listening: (port, tls) => ({ incoming: { port, host, staticToken: secret, tls } }),
  dialling: (target, ca) => ({ outgoing: { url: `${scheme}://${target}/`, staticToken: secret, ca, http2 } }),
  isSecure: scheme === 'https',
})
const LINKS = {
  'BTP over ws': btp('ws'),
  'BTP over wss': btp('wss'),
  'HTTP/1.1': http('http', false),
  'HTTP/1.1 with TLS': http('https', false),
  'HTTP/2': http('https', true),
}

/** Two connectors. `pay` crosses the link between them, which the near one dials. */
async function startPair({ plugin, listening, dialling, isSecure }, transport, name = host) {
  const tls = isSecure ? certificate() : undefined
  const port = await freePort()
  await startConnector({
    ilpAddress: 'test.connector.far',
    accounts: { bob: {}, near: { plugin, options: listening(port, tls) } },
  })
  const front = await watch(port)
  const { alice, admin } = await startConnector({
    transport,
    initialConnectTimeout: 20,
    accounts: { alice: {}, far: { plugin, options: dialling(`${name}:${front.port}`, tls?.cert) } },
  })
  const pay = async () => (await alice.send({ destination: 'test.connector.far.bob' })).outcome
  return { admin, pay, callers: front.callers }
}

async function startWithRates(transport, name = host) {
  const callers = []
  const port = await serve((socket) => {
    callers.push(socket.remoteAddress)
    socket.once('data', () => socket.end(`HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n${ecbXml({ USD: '1.25' })}`))
  })
  const { alice } = await startConnector({
    transport,
    backend: 'ecb',
    backendConfig: { ratesApiUrl: `http://${name}:${port}/` },
    accounts: { alice: {}, bob: { assetCode: 'EUR' } },
  })
  return { callers, pay: async () => (await alice.send({})).outcome }
}

describe('the SOCKS5 transport', () => {
  const starts = Object.entries(LINKS).map(([name, link]) => [name, (...rest) => startPair(link, ...rest)])

  for (const [name, start] of [...starts, ['a rate fetch', startWithRates]]) {
    it(`carries ${name} through microsocks`, async function () {
      const { port } = await startMicrosocks(this, { user: 'user', password: 'p@ss:word' })
      const { pay, callers } = await start(through(port, 'user:p%40ss%3Aword@'))
      await eventually(async () => (await pay()) === 'fulfilled')
      assert.deepEqual([...new Set(callers)], [PROXY_ADDRESS])
    })

    it(`leaves the name to the proxy for ${name}`, async () => {
      const lookup = mock.method(dns, 'lookup')
      cleanUp(() => lookup.mock.restore())
      const { port, names } = await startRecordingProxy()
      const { pay, callers } = await start(through(port), 'localhost')
      await eventually(async () => (await pay()) !== 'fulfilled' && names.size > 0)
      assert.deepEqual([[...names], callers], [['localhost'], []])
      assert.ok(lookup.mock.calls.every((call) => call.arguments[0] !== 'localhost'))
    })

    it(`makes no connection for ${name} while the proxy is down`, async () => {
      const { pay, callers } = await start(through(await freePort()))
      assert.match(await pay(), /^(T\d\d|F02)$/)
      assert.deepEqual(callers, [])
    })
  }

  it('shows the state of the proxy in /health, and connects once it is up', async function () {
    const port = await freePort()
    const { admin, pay } = await startPair(LINKS['BTP over ws'], { type: 'socks5', socksProxy: through(port).socksUrl })
    assert.match(await proxyHealth(admin), /down/)
    const proxy = await startMicrosocks(this, { port })
    await eventually(async () => (await proxyHealth(admin)) === 'ok' && (await pay()) === 'fulfilled')
    await proxy.stop()
    await eventually(async () => assert.match(await proxyHealth(admin), /down/))
    assert.notEqual(await pay(), 'fulfilled')
  })

  it('is not healthy if the proxy wants a password and there is none', async function () {
    const { port } = await startMicrosocks(this, { user: 'user', password: 'password' })
    assert.match(await proxyHealth((await startConnector({ transport: through(port) })).admin), /down/)
  })

  it('gives up on a mute proxy when told to, and on a name too long for SOCKS5', async () => {
    const transportTo = (port) => new SocksTransport(through(port).socksUrl, quietLog())
    const controller = new AbortController()
    const mute = await serve((socket) => socket.once('data', () => controller.abort()))
    await assert.rejects(transportTo(mute).connect('localhost', 1, controller.signal), /did not connect/)
    const { port } = await startRecordingProxy()
    await assert.rejects(transportTo(port).connect('a'.repeat(300), 1, new AbortController().signal), /did not connect/)
  })

  it('takes only socks5h, with credentials that fit', async () => {
    const port = await freePort()
    for (const scheme of ['socks5', 'socks4a', 'http'])
      await assert.rejects(
        startConnector({ transport: { type: 'socks5', socksUrl: `${scheme}://${host}:${port}` } }),
        /Only socks5h/,
      )
    await assert.rejects(startConnector({ transport: through(port, `user:${'p'.repeat(256)}@`) }), /255 bytes/)
    await startConnector({ transport: through(port, `${'u'.repeat(255)}:${'p'.repeat(255)}@`) })
  })

  it("refuses other people's plugins that would dial round it", async () => {
    const port = await freePort()
    for (const { plugin, dialling } of [btp('ws'), http('http')]) {
      const accounts = { far: { plugin: `ilp-plugin-${plugin}`, options: dialling(`${host}:${port}`) } }
      await assert.rejects(startConnector({ transport: through(port), accounts }), /would connect directly/)
    }
  })

  it("never shows the proxy's password", async function () {
    const { port } = await startMicrosocks(this, { user: 'user', password: 'another' })
    const connector = await startProcess({
      logLevel: 'trace',
      initialConnectTimeout: 20,
      transport: through(port, 'user:hush-hush@'),
      accounts: { far: account({ plugin: 'btp', options: btp('ws').dialling(`${host}:${await freePort()}`) }) },
    })
    await eventually(() => assert.match(connector.stdout + connector.stderr, /the proxy did not connect/))
    const pages = await Promise.all(
      ['/health', '/status', '/accounts'].map((path) => connector.admin.request('GET', path)),
    )
    assert.doesNotMatch(connector.stdout + connector.stderr + JSON.stringify(pages), /hush-hush/)
  })
})
