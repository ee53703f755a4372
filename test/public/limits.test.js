import assert from 'node:assert/strict'
import { once } from 'node:events'
import { constants } from 'node:http2'
import { certificate } from '../support/certificate.js'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import {
  bearer,
  http2Session,
  httpAccount,
  openStream,
  post,
  postHttp2,
  rawSocket,
  requestHead,
  startPublic,
  TOKEN,
} from '../support/http.js'
import { fulfill, prepare } from '../support/packets.js'
import { freePort } from '../support/resources.js'
import { eventually, sleep } from '../support/waiting.js'

const PORTS = {
  'the public port': (tls, { authTimeout, maxUnauthenticated } = {}) =>
    startPublic({ publicTls: tls, publicAuthTimeout: authTimeout, publicMaxUnauthenticated: maxUnauthenticated }),

  async "an http plugin's own port"(tls, limits) {
    const incoming = { port: await freePort(), host: '127.0.0.1', staticToken: TOKEN, tls }
    const connector = await startConnector({ accounts: { alice: httpAccount({ incoming, ...limits }), bob: {} } })
    const origin = `${tls ? 'https' : 'http'}://127.0.0.1:${incoming.port}`
    return { ...connector, origin, url: `${origin}/accounts/alice/ilp` }
  },
}

const CHUNKED = { 'transfer-encoding': 'chunked' }
const closed = (socket) => eventually(() => socket.closed)
const statusHeard = (socket) => closed(socket).then(() => Number(socket.heard.slice(9, 12)))

/** Moves the clock on until the check holds, whenever the connector happens to set its deadline. */
async function fastForward(check) {
  const advance = stopClock()
  for (let tries = 0; !check() && tries < 500; tries++) {
    advance(11_000)
    await sleep(20)
  }
}

for (const [name, start] of Object.entries(PORTS)) {
  describe(`the limits of ${name}`, () => {
    for (const isSecure of [false, true]) {
      const tls = () => (isSecure ? certificate() : undefined)

      describe(isSecure ? 'HTTP/1.1 over TLS' : 'HTTP/1.1', () => {
        it('cuts off what is too large, malformed or unauthenticated, without waiting for the body', async () => {
          const { url, bob } = await start(tls(), { authTimeout: 60_000 })
          const cases = [
            [413, requestHead({ ...bearer(TOKEN), 'content-length': 1e9 })],
            [413, `${requestHead({ ...bearer(TOKEN), ...CHUNKED })}10001\r\n${'x'.repeat(0x10001)}\r\n`],
            [401, requestHead({ 'content-length': 1e9 })],
            [401, requestHead(CHUNKED)],
            [431, requestHead({ padding: 'x'.repeat(17_000) })],
            [400, 'not http\r\n\r\n'],
          ]
          for (const [status, text] of cases) {
            const socket = await rawSocket(url)
            socket.write(text)
            assert.equal(await statusHeard(socket), status)
          }
          assert.equal(bob.received.length, 0)
          assert.equal((await post(url)).outcome, 'fulfilled')
        })

        it('closes connections that do not authenticate in time, and those slow with later headers', async () => {
          const { url } = await start(tls(), { authTimeout: 500 })
          const [silent, slow, wrong] = await Promise.all([url.replace('https', 'http'), url, url].map(rawSocket))
          slow.write('POST /ilp HTTP/1.1\r\n')
          wrong.write(requestHead({ ...bearer('wrong'), 'content-length': 5 }))
          const known = await rawSocket(url)
          known.write(`${requestHead({ ...bearer(TOKEN), 'content-length': 0 })}POST /ilp HTTP/1.1\r\n`)

          await Promise.all([silent, slow, wrong, known].map(closed))
          assert.match(known.heard, /^HTTP\/1.1 200 [^]*HTTP\/1.1 408 /)
        })
      })
    }

    it('closes the oldest stranger to make room, and never a peer', async () => {
      const { url } = await start(undefined, { authTimeout: 60_000, maxUnauthenticated: 2 })
      const known = await rawSocket(url)
      known.write(requestHead({ ...bearer(TOKEN), 'content-length': 0 }))
      await eventually(() => known.heard !== '')
      const strangers = [await rawSocket(url), await rawSocket(url), await rawSocket(url)]
      await closed(strangers[0])
      assert.deepEqual([known.closed, strangers[2].closed], [false, false])
      assert.equal((await post(url)).outcome, 'fulfilled')
    })

    it('answers a slow body with 408, and closes its connection or stream', async () => {
      const { origin, url } = await start(certificate())
      const socket = await rawSocket(url)
      socket.write(`${requestHead({ ...bearer(TOKEN), 'content-length': 100 })}x`)
      const stream = openStream(http2Session(origin))
      stream.write('x')
      await fastForward(() => socket.closed && stream.closed)
      assert.equal(await statusHeard(socket), 408)
      assert.equal((await stream.answered).status, 408)
    })

    describe('HTTP/2', () => {
      it('closes a stream that is too large or unauthenticated, and keeps the session', async () => {
        const session = http2Session((await start(certificate())).origin)
        for (const [status, headers, size] of [
          [413, bearer(TOKEN), 65_537],
          [413, { ...bearer(TOKEN), 'content-length': 1e9 }, 1],
          [401, bearer('wrong'), 1],
        ]) {
          const stream = openStream(session, headers)
          stream.write(Buffer.alloc(size))
          assert.equal((await stream.answered).status, status)
        }
        assert.equal((await postHttp2(session)).outcome, 'fulfilled')
      })

      it('gives a stranger few streams, and a peer many', async () => {
        const { origin } = await start(certificate())
        const burst = (session, token) =>
          Promise.all(Array.from({ length: 100 }, () => postHttp2(session, bearer(token))))
        const count = (answers, wanted) => answers.filter(({ outcome }) => outcome === wanted).length
        assert.equal(count(await burst(http2Session(origin), 'wrong'), 401), 16)
        assert.equal(count(await burst(http2Session(origin), TOKEN), 'fulfilled'), 100)
      })

      it('closes a session that does not authenticate in time, and keeps one that does', async () => {
        const { origin } = await start(certificate(), { authTimeout: 500 })
        const known = http2Session(origin)
        await postHttp2(known)
        const stranger = http2Session(origin)
        await eventually(() => stranger.destroyed)
        assert.equal((await postHttp2(known)).outcome, 'fulfilled')
      })

      it('drops a request that is cancelled before its end, and survives one cancelled after it', async () => {
        const { origin, bob, admin } = await start(certificate())
        const session = http2Session(origin)
        await once(session, 'connect')
        const unfinished = openStream(session)
        await new Promise((resolve) => unfinished.write(prepare({ amount: 1 }), resolve))
        await postHttp2(session)
        unfinished.destroy(new Error('cancelled'))

        const release = bob.holdReplies()
        const finished = openStream(session)
        finished.end(prepare())
        await eventually(() => bob.received.length > 1)
        finished.close(constants.NGHTTP2_CANCEL)
        await postHttp2(session, bearer('wrong'))
        release()
        assert.equal((await postHttp2(session)).outcome, 'fulfilled')
        assert.equal((await admin.balances()).alice, '300')
      })
    })

    it('sends the replies to packets in flight before it shuts down', async () => {
      const { app, origin, url, bob } = await start(certificate())
      bob.respond = (packet) => fulfill(packet, Buffer.alloc(32_000))
      const release = bob.holdReplies()
      const session = http2Session(origin)
      const answers = Promise.all([post(url), ...Array.from({ length: 30 }, () => postHttp2(session))])
      await eventually(() => bob.received.length === 31)
      const stopped = app.shutdown()
      release()
      assert.deepEqual(new Set((await answers).map(({ outcome }) => outcome)), new Set(['fulfilled']))
      await stopped
    })
  })
}
