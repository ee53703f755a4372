import assert from 'node:assert/strict'
import dns from 'node:dns'
import { connect } from 'node:net'
import { mock } from 'node:test'
import { parseConfig } from '#built/src/config/index.js'
import { GuardedClient } from '#built/src/kit/guarded-client.js'
import { isOnionHost } from '#built/src/kit/onion.js'
import { DIRECT } from '#built/src/kit/transport.js'
import { faultsOf } from '../config/helpers.js'
import { startConnector } from '../support/connector.js'
import { runBinary } from '../support/processes.js'
import { cleanUp, freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { USD } from '../wallets/support.js'
import { host, serve, startRecordingProxy } from './support.js'

const NAMES = ['peer.onion', 'PEER.Onion.', 'www.peer.anon', 'peer.ANON.', 'peer.anyone']
const KEY_NAME = `${'a'.repeat(56)}.onion`

const peer = (plugin, options, rest) => ({ relation: 'peer', ...USD, plugin, options, ...rest })
const btp = (name, rest) => peer('btp', { server: `btp+ws://:secret@${name}:3000`, ...rest })
const http = (name) => peer('http', { outgoing: { url: `http://${name}/ilp`, staticToken: 'secret' } })
const withEngine = (name) => peer('loopback', {}, { settlementEngine: { url: `http://${name}` } })
const through = (port) => ({ type: 'socks5', socksUrl: `socks5h://${host}:${port}` })

/** Gives the onion names that have been looked up. None of them gets as far as a resolver. */
function watchLookups() {
  const names = []
  const { lookup } = dns
  const replaced = mock.method(dns, 'lookup', (name, ...rest) => {
    if (name === host) return lookup(name, ...rest)
    names.push(name)
    rest.at(-1)(new Error('no look-ups here'))
  })
  cleanUp(() => replaced.mock.restore())
  return { names, resolve: async (name) => (names.push(name), []) }
}

describe('onion addresses', () => {
  it('are told from names that only look like them', () => {
    assert.deepEqual(NAMES.filter(isOnionHost), NAMES)
    assert.deepEqual(['anon', 'onion.example', 'peer.canon', 'peer.onions'].filter(isOnionHost), [])
  })

  it('are refused with no proxy, before any look-up', async () => {
    const { names, resolve } = watchLookups()
    for (const name of NAMES) {
      await assert.rejects(DIRECT.connect(name, 80, new AbortController().signal), /only through a proxy/)
      for (const allowPrivateUrls of [true, false])
        await assert.rejects(
          new GuardedClient({ allowPrivateUrls, resolve }).fetch(`https://${name}`),
          /only through a proxy/,
        )
    }
    const port = await serve((socket) => socket.end(`HTTP/1.1 302 Found\r\nlocation: http://${KEY_NAME}/\r\n\r\n`))
    await assert.rejects(
      new GuardedClient({ allowPrivateUrls: true }).fetch(`http://${host}:${port}`),
      /only through a proxy/,
    )
    assert.deepEqual(names, [])
  })

  it('are faults of a configuration with no proxy', () => {
    for (const name of NAMES) {
      const url = `http://${name}`
      const faults = faultsOf(() =>
        parseConfig({
          ilpAddress: 'test.a',
          accounts: { a: btp(name), b: http(name), c: withEngine(name) },
          backendConfig: { ratesApiUrl: url },
          chainProviders: [{ chainType: 'evm', chainId: 'evm:1', rpcUrl: url }],
          openPayments: { webhook: { url } },
        }),
      )
      assert.deepEqual(
        faults.filter((fault) => fault.includes('only a proxy can reach')).map((fault) => fault.split(':')[0]),
        [
          'accounts.a.options.server',
          'accounts.b.options.outgoing.url',
          'accounts.c.settlementEngine.url',
          'backendConfig.ratesApiUrl',
          'chainProviders[0].rpcUrl',
          'openPayments.webhook.url',
        ],
      )
    }
  })

  it('are faults where the proxy is never used', async () => {
    for (const options of [
      { localDelivery: { handlerUrl: 'http://app.onion', ...USD } },
      { store: 'redis', storeConfig: { url: 'redis://books.onion' } },
      { transport: { type: 'socks5', socksUrl: 'socks5h://proxy.anon' } },
      ...['publicHost', 'adminApiHost', 'settlementApiHost', 'clusterHost'].map((name) => ({ [name]: KEY_NAME })),
    ]) {
      const faults = faultsOf(() => parseConfig({ ilpAddress: 'test.a', transport: through(1), ...options }))
      assert.match(faults.join('\n'), /cannot be an onion address/)
    }
    assert.match((await runBinary(['status', '--url', 'http://node.onion'])).stderr, /cannot be an onion address/)
  })

  it('are refused by the admin API with no proxy', async () => {
    const { admin } = await startConnector()
    for (const options of [btp(NAMES[1]), http(NAMES[2]), withEngine(NAMES[3])]) {
      for (const answer of [
        await admin.post('/addAccount', { id: 'far', options }),
        await admin.put('/accounts/far', options),
      ]) {
        assert.equal(answer.status, 400)
        assert.match(JSON.stringify(answer.body), /only a proxy can reach/)
      }
    }
  })

  it('go to the proxy from links, engines and wallets', async () => {
    const lookups = watchLookups()
    const { port, names } = await startRecordingProxy()
    const { admin, alice } = await startConnector({
      transport: through(port),
      initialConnectTimeout: 20,
      settlementApiPort: await freePort(),
      routes: [{ targetPrefix: 'test.far', peerId: 'b' }],
      accounts: { alice: {}, a: btp('BTP.onion'), b: http('http.anon'), c: withEngine('engine.anyone') },
    })
    await alice.send({ destination: 'test.far' })
    await admin.put('/wallets/bob', USD)
    await admin.post('/wallets/bob/deposits', { amount: '9' })
    await admin.post('/wallets/bob/payments', { receiver: `http://${KEY_NAME}/carol`, amount: '1' })
    await eventually(() => assert.deepEqual([...names].sort(), [KEY_NAME, 'btp.onion', 'engine.anyone', 'http.anon']))
    assert.deepEqual(lookups.names, [])
  })

  it('may be fetched without TLS only if the name is a key', async () => {
    const port = await serve((socket) => socket.once('data', () => socket.end('HTTP/1.1 204 No Content\r\n\r\n')))
    const transport = { connect: (_, __, signal) => DIRECT.connect(host, port, signal) }
    const { names, resolve } = watchLookups()
    const client = new GuardedClient({ allowPrivateUrls: false, transport, resolve })
    cleanUp(() => client.close())
    assert.equal((await client.fetch(`http://${KEY_NAME}`)).status, 204)
    for (const name of ['short.anyone', `${'a'.repeat(56)}.com`])
      await assert.rejects(client.fetch(`http://${name}`), /not https/)
    assert.deepEqual(names, [])
  })

  it('get longer than authTimeout to connect', async () => {
    const port = await freePort()
    await startConnector({
      accounts: { near: peer('btp', { listener: { port, host, secret: 'secret' } }) },
      initialConnectTimeout: 1,
    })
    // The onion's circuit is ready only once an ordinary dial that began later has given up.
    let openCircuit
    const proxyPort = await serve((socket) =>
      socket.once('data', () => {
        socket.write(Buffer.of(5, 0))
        socket.once('data', (request) => {
          if (!request.includes('slow.onion')) return void (openCircuit && socket.once('close', openCircuit))
          openCircuit ??= () => {
            openCircuit = () => undefined
            socket.write(Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0))
            socket.pipe(connect(port, host).on('error', () => undefined)).pipe(socket)
          }
        })
      }),
    )
    const limits = { authTimeout: 300, reconnectInterval: 20 }
    const { admin } = await startConnector({
      transport: through(proxyPort),
      initialConnectTimeout: 1,
      accounts: { onion: btp('slow.onion', limits), ordinary: btp('localhost', limits) },
    })
    await eventually(async () => (await admin.get('/status')).connected.onion)
  })
})
