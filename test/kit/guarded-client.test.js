import assert from 'node:assert/strict'
import dns from 'node:dns/promises'
import { once } from 'node:events'
import http from 'node:http'
import https from 'node:https'
import { syncBuiltinESMExports } from 'node:module'
import { duplexPair } from 'node:stream'
import { text } from 'node:stream/consumers'
import { mock } from 'node:test'
import tls from 'node:tls'
import { GuardedClient } from '#built/src/kit/guarded-client.js'
import { DIRECT } from '#built/src/kit/transport.js'
import { SocksTransport } from '#built/src/transport/socks.js'
import { quietLog } from '../support/btp.js'
import { certificate } from '../support/certificate.js'
import { cleanUp } from '../support/resources.js'
import { deferred } from '../support/waiting.js'
import { PROXY_ADDRESS, startMicrosocks, startRecordingProxy } from '../transport/support.js'

const PUBLIC = ['93.184.216.34', '2606:2800:220:1::1']
const ORIGIN = 'https://a.wallet.example'
const FORBIDDEN = { name: 'FetchError', isForbidden: true }

function createClient(options) {
  const client = new GuardedClient({ allowPrivateUrls: false, ...options })
  cleanUp(() => client.close())
  return client
}

function trustCertificate() {
  const { createSecureContext } = tls
  const trusting = mock.method(tls, 'createSecureContext', (options) =>
    createSecureContext({ ...options, ca: certificate().cert }),
  )
  cleanUp(() => trusting.mock.restore())
}

/** A server on loopback, and a client whose every connection ends there, whatever address it notes in `dialled`. */
async function setUp(respond = (_, response) => response.end('hello'), { isSecure = true, ...options } = {}) {
  const [requests, dialled] = [[], []]
  const server = (isSecure ? https : http).createServer(isSecure ? certificate() : {}, async (request, response) => {
    requests.push({ ...request.headers, body: await text(request) })
    respond(request, response)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  cleanUp(() => server.close().closeAllConnections())
  if (isSecure) trustCertificate()

  const { port } = server.address()
  const transport = { connect: (host, _, signal) => (dialled.push(host), DIRECT.connect('127.0.0.1', port, signal)) }
  const client = createClient({ transport, resolve: async () => PUBLIC, ...options })
  return { client, requests, dialled, transport, port, server }
}

/** Redirects to what the query names. */
function redirect(request, response) {
  const location = new URL(request.url, ORIGIN).searchParams.get('to')
  response.writeHead(location ? 302 : 200, location ? { location } : {}).end('arrived')
}
const via = (target) => `${ORIGIN}/?to=${encodeURIComponent(target)}`

describe('the guarded client', () => {
  it('dials the address that it checked, and uses the connection again', async () => {
    const { client, requests, dialled } = await setUp()
    const { status, body, url } = await client.fetch(`${ORIGIN}/bob`)
    await client.fetch(ORIGIN)

    assert.deepEqual([status, String(body), url.href], [200, 'hello', `${ORIGIN}/bob`])
    assert.equal(requests[0].host, 'a.wallet.example')
    assert.deepEqual(dialled, [PUBLIC[0]])
  })

  it('checks the certificate against the name', async () => {
    const { client, requests } = await setUp()
    await assert.rejects(client.fetch('https://other.example'), /ERR_TLS_CERT_ALTNAME_INVALID/)
    assert.deepEqual(requests, [])
  })

  it('tries the next address of a name when one is out of reach', async () => {
    const { transport, dialled } = await setUp()
    const connect = (host, ...rest) =>
      host === PUBLIC[0] ? Promise.reject(new Error('no route')) : transport.connect(host, ...rest)

    await createClient({ transport: { connect }, resolve: async () => PUBLIC }).fetch(ORIGIN)
    assert.deepEqual(dialled, [PUBLIC[1]])
  })

  it('refuses other schemes, credentials, and private hosts in any spelling, directly or by redirect', async () => {
    const { client, dialled } = await setUp(redirect)
    const hosts = `127.0.0.1 2130706433 0x7f.1 0 10.0.0.1 172.16.0.1 192.168.0.1 169.254.1.1 100.64.0.1 198.18.0.1
      224.0.0.1 255.255.255.255 [::] [::1] [::ffff:10.0.0.1] [::10.0.0.1] [64:ff9b::a00:1] [2002:a00:1::] [fc00::1]
      [fe80::1] [fec0::1] localhost LOCALHOST. a.localhost printer.local db.internal intranet nas.home.arpa`
    const urls = ['http://a.wallet.example', 'ftp://a.wallet.example', 'https://u:p@a.wallet.example', 'https://[']

    for (const url of [...urls, ...hosts.split(/\s+/).map((host) => `https://${host}/`)]) {
      await assert.rejects(client.fetch(url), FORBIDDEN, url)
      await assert.rejects(client.fetch(via(url)), FORBIDDEN, url)
    }
    await assert.rejects(client.fetch(`${ORIGIN}/${'é'.repeat(400)}`), FORBIDDEN)
    assert.deepEqual(dialled, [PUBLIC[0]])
  })

  it('refuses a name that has, or comes to have, a private address', async () => {
    const answers = [PUBLIC, ['10.0.0.1'], [PUBLIC[0], '::1']]
    const { client, dialled } = await setUp(undefined, { resolve: async () => answers.shift() })

    await client.fetch(ORIGIN, { headers: { connection: 'close' } })
    await assert.rejects(client.fetch(ORIGIN), FORBIDDEN)
    await assert.rejects(client.fetch(ORIGIN), FORBIDDEN)
    assert.deepEqual(dialled, [PUBLIC[0]])
  })

  it("checks the system's answer when it has no transport", async () => {
    const { port, requests } = await setUp()
    const lookup = mock.method(dns, 'lookup', async () => [{ address: '127.0.0.1', family: 4 }])
    syncBuiltinESMExports()
    cleanUp(() => (lookup.mock.restore(), syncBuiltinESMExports()))

    await assert.rejects(createClient().fetch(`${ORIGIN}:${port}`), FORBIDDEN)
    assert.deepEqual([lookup.mock.callCount(), requests], [1, []])
  })

  it('bounds the look-ups that are pending', async () => {
    const client = createClient({ resolve: () => new Promise(() => undefined) })
    for (let count = 0; count < 1024; count++) client.fetch(ORIGIN).catch(() => undefined)
    await assert.rejects(client.fetch(ORIGIN), /too many names/)
  })

  it('follows three redirects of a GET, and none of a POST', async () => {
    const { client } = await setUp(redirect)

    assert.equal((await client.fetch(via(via(via('/end'))))).url.href, `${ORIGIN}/end`)
    await assert.rejects(client.fetch(via(via(via(via('/end'))))), /redirects too often/)
    assert.equal((await client.fetch(via('/end'), { method: 'POST' })).status, 302)
  })

  it('gives another origin only the accept header, unless redirects are trusted', async () => {
    const { client, requests } = await setUp(redirect)
    const headersAfter = async (target, more) => {
      await client.fetch(via(target), { headers: { Accept: 'a/b', token: 't' }, ...more })
      return [requests.at(-1).accept, requests.at(-1).token]
    }

    assert.deepEqual(await headersAfter('/same'), ['a/b', 't'])
    assert.deepEqual(await headersAfter('https://b.wallet.example'), ['a/b', undefined])
    assert.deepEqual(await headersAfter('https://b.wallet.example', { trustsRedirects: true }), ['a/b', 't'])
  })

  it('sends a body with any method', async () => {
    const { client, requests } = await setUp()
    for (const method of ['POST', 'DELETE']) await client.fetch(ORIGIN, { method, body: 'één' })
    assert.deepEqual(
      requests.map(({ body }) => body),
      ['één', 'één'],
    )
  })

  it('reads 256 KiB of a reply and no more', async () => {
    const { client } = await setUp(({ url }, response) =>
      url === '/full' ? response.end(Buffer.alloc(262_144)) : response.write(Buffer.alloc(262_145)),
    )

    assert.equal((await client.fetch(`${ORIGIN}/full`)).body.length, 262_144)
    await assert.rejects(client.fetch(`${ORIGIN}/endless`), /too large/)
  })

  it('fails a reply that is cut short', async () => {
    const { client } = await setUp((_, response) => response.write('half', () => response.destroy()))
    await assert.rejects(client.fetch(ORIGIN), { name: 'FetchError', isForbidden: false })
  })

  for (const stage of ['the look-up', 'the headers', 'the body']) {
    it(`gives up after five seconds of waiting for ${stage}`, async () => {
      const stalled = deferred()
      const { client } = await setUp(
        (_, response) => (stage === 'the body' ? response.write('half', stalled.resolve) : stalled.resolve()),
        stage === 'the look-up' ? { resolve: () => new Promise(() => stalled.resolve()) } : {},
      )
      const timers = mock.method(globalThis, 'setTimeout')
      const fetching = client.fetch(ORIGIN)
      const [expire, delayMs] = timers.mock.calls[0].arguments
      timers.mock.restore()

      await stalled.promise
      expire()
      await assert.rejects(fetching, /did not answer in time/)
      assert.equal(delayMs, 5000)
    })
  }

  it('repeats a GET, but no POST, that a kept connection drops', async () => {
    const served = new WeakSet()
    const { client } = await setUp(({ socket }, response) =>
      served.has(socket) ? socket.destroy() : (served.add(socket), response.end()),
    )

    await client.fetch(ORIGIN)
    assert.equal((await client.fetch(ORIGIN)).status, 200)
    await assert.rejects(client.fetch(ORIGIN, { method: 'POST' }), /ECONNRESET/)
  })

  it('on close fails what is under way, and does not dial again', async () => {
    const { client, dialled } = await setUp(({ url }, response) => (url === '/' ? response.end() : client.close()))
    await client.fetch(ORIGIN)

    await assert.rejects(client.fetch(`${ORIGIN}/slow`), /cancelled/)
    assert.equal(dialled.length, 1)
  })

  it('takes http and private addresses with allowPrivateUrls, but keeps its other limits', async () => {
    const { port } = await setUp(({ url }, response) => response.end(url === '/' ? 'hello' : Buffer.alloc(300_000)), {
      isSecure: false,
    })
    const client = createClient({ allowPrivateUrls: true })

    assert.equal(String((await client.fetch(`http://127.0.0.1:${port}`)).body), 'hello')
    await assert.rejects(client.fetch(`http://127.0.0.1:${port}/large`), /too large/)
  })

  it('serves our own URL in process, and guards a redirect from it', async () => {
    const { server, transport, dialled } = await setUp(redirect, { isSecure: false })
    const connectLocally = ({ origin }) => {
      if (origin !== 'http://127.0.0.1:1') return undefined
      const [near, far] = duplexPair()
      server.emit('connection', far)
      return near
    }
    const client = createClient({ transport, connectLocally })

    assert.equal(String((await client.fetch('http://127.0.0.1:1/bob')).body), 'arrived')
    await assert.rejects(client.fetch('http://127.0.0.1:1/?to=https://127.0.0.1:2'), FORBIDDEN)
    assert.deepEqual(dialled, [])
  })

  describe('through SOCKS5', () => {
    const through = ({ port }) => new SocksTransport(`socks5h://127.0.0.1:${port}`, quietLog())

    it('leaves names to the proxy, and does not ask it for private hosts', async () => {
      const proxy = await startRecordingProxy()
      const client = createClient({ transport: through(proxy) })

      await assert.rejects(client.fetch(ORIGIN), /could not be reached/)
      await assert.rejects(client.fetch('https://10.0.0.1'), FORBIDDEN)
      await assert.rejects(client.fetch('https://localhost'), FORBIDDEN)
      assert.deepEqual([...proxy.names], ['a.wallet.example'])
    })

    it('fetches over TLS from the address of the proxy', async function () {
      const client = createClient({ transport: through(await startMicrosocks(this)), allowPrivateUrls: true })
      const { port } = await setUp(({ socket }, response) => response.end(socket.remoteAddress))

      assert.equal(String((await client.fetch(`https://127.0.0.1:${port}`)).body), PROXY_ADDRESS)
    })
  })
})
