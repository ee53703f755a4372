import assert from 'node:assert/strict'
import { jwtVerify } from 'jose'
import { certificate } from '../../support/certificate.js'
import { stopClock } from '../../support/clock.js'
import { startConnector } from '../../support/connector.js'
import { httpAccount, httpPeer } from '../../support/http.js'
import { fulfill, reject } from '../../support/packets.js'
import { freePort } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'

const times = (count, action) => Promise.all(Array.from({ length: count }, action))

for (const http2 of [false, true]) {
  describe(`the http plugin, sending over ${http2 ? 'HTTP/2' : 'HTTP/1.1'}`, () => {
    async function start(outgoing, peerOptions) {
      const peer = await httpPeer({ http2, ...peerOptions })
      const bob = httpAccount({ outgoing: { url: `${peer.url}?a=1`, staticToken: 'to-bob', http2, ...outgoing } })
      const { alice, admin } = await startConnector({ accounts: { alice: {}, bob }, minMessageWindow: 50 })
      return { peer, alice, admin, send: async (packet) => (await alice.send(packet)).outcome }
    }

    it('posts with its token, and relays the body of the response', async () => {
      const { peer, send, admin } = await start({ name: 'us', sendIlpDestination: true })
      assert.equal(await send(), 'fulfilled')
      peer.respond = (_, response) => response.end(reject('T04'))
      assert.equal(await send(), 'T04')

      const [{ path, headers }] = peer.requests
      assert.deepEqual(
        [path, ...['authorization', 'content-type', 'ilp-peer-name', 'ilp-destination'].map((name) => headers[name])],
        ['/ilp?a=1', 'Bearer to-bob', 'application/octet-stream', 'us', 'test.connector.bob'],
      )
      assert.deepEqual(await admin.balances(), { alice: '100', bob: '-100' })
    })

    it('keeps its connections, and queues what does not fit on them', async () => {
      const { peer, send } = await start({ maxConnections: 2 })
      for (let round = 0; round < 3; round++)
        assert.deepEqual(new Set(await times(20, () => send())), new Set(['fulfilled']))
      assert.equal(peer.sockets.length, http2 ? 1 : 2)
    })

    it('checks the certificate of an https peer', async () => {
      assert.equal(await (await start({ ca: certificate().cert }, { secure: true })).send(), 'fulfilled')
      const { peer, send } = await start({}, { secure: true })
      assert.equal(await send(), 'T01')
      assert.equal(peer.requests.length, 0)
    })

    it('turns each status into its code, and neither retries nor follows a redirect', async () => {
      const { peer, send, admin } = await start()
      const codes = {
        F02: [200, 202, 307, 401, 403, 404, 405, 410],
        F00: [400, 413],
        T01: [408, 425],
        T05: [429],
        T00: [500, 502, 503],
      }
      for (const [code, statuses] of Object.entries(codes)) {
        for (const status of statuses) {
          peer.respond = ({ body }, response) =>
            response.writeHead(status, { location: peer.url }).end(status < 300 ? '' : fulfill(body))
          assert.equal(await send(), code, `${status}`)
        }
      }
      assert.equal(peer.requests.length, Object.values(codes).flat().length)
      assert.equal((await admin.balances()).bob, '0')
    })

    it('rejects when the peer is down, without naming it', async () => {
      const port = await freePort()
      const { alice } = await start({ url: `http://127.0.0.1:${port}/`, maxConnections: 2 })
      for (const { outcome, message } of await times(10, () => alice.send()))
        assert.equal(`${outcome} ${message}`, 'T01 the peer could not be reached (ECONNREFUSED).')
    })

    it('gives up on a response that is too large', async () => {
      const { peer, send } = await start()
      const answeredWith = (size) => {
        peer.respond = ({ body }, response) => response.end(Buffer.concat([fulfill(body)], size))
        return send()
      }
      assert.deepEqual([await answeredWith(65_536), await answeredWith(65_537)], ['fulfilled', 'T01'])
    })

    it('never sends a packet again when the connection breaks after the peer has read it', async () => {
      const { peer, send, admin } = await start()
      const { respond } = peer
      await send()
      peer.respond = () => peer.hangUp()
      assert.equal(await send(), 'T01')
      peer.respond = respond
      assert.equal(await send(), 'fulfilled')
      assert.equal(peer.requests.length, 3)
      assert.equal((await admin.balances()).bob, '-200')
    })

    it('books just what the peer saw when kept connections go stale', async () => {
      const { peer, send, admin } = await start()
      const outcomes = []
      for (let round = 0; round < 20; round++) {
        outcomes.push(await send())
        peer.hangUp()
      }
      const fulfilled = outcomes.filter((outcome) => outcome !== 'T01')
      assert.deepEqual(new Set(fulfilled), new Set(['fulfilled']))
      assert.equal(peer.requests.length, fulfilled.length)
      assert.equal((await admin.balances()).bob, `${-100 * fulfilled.length}`)
    })

    it('waits until the packet expires, and then abandons the request', async () => {
      const { peer, send, admin } = await start()
      const { respond } = peer
      const advance = stopClock()
      const held = []
      peer.respond = (request, response) => held.push({ request, response })
      const [short, long] = [
        send({ expiresInMs: 200 }),
        eventually(() => held.length === 1).then(() => send({ expiresInMs: 25_000 })),
      ]
      await eventually(() => held.length === 2)
      const abandoned = new Promise((resolve) => held[0].response.on('close', resolve))
      advance(24_000)
      assert.equal(await short, 'R00')
      await abandoned
      respond(held[1].request, held[1].response)
      assert.equal(await long, 'fulfilled')
      assert.equal((await admin.balances()).bob, '-100')
    })

    it('signs a JWT, and renews it before it expires', async () => {
      const { peer, send } = await start({ staticToken: undefined, jwtSecret: 'secret', jwtSubject: 'us' })
      const advance = stopClock()
      await times(2, () => send())
      advance(16_000)
      await send()
      const [first, second, third] = peer.requests.map(({ headers }) => headers.authorization.slice('Bearer '.length))
      assert.equal(first, second)
      assert.notEqual(first, third)
      assert.equal((await jwtVerify(third, Buffer.from('secret'), { algorithms: ['HS256'] })).payload.sub, 'us')
    })

    if (http2) {
      it('moves to a new session without losing a packet', async () => {
        const { peer, send } = await start({ http2MaxRequestsPerSession: 5 })
        assert.deepEqual(new Set(await times(20, () => send())), new Set(['fulfilled']))
        assert.equal(peer.sockets.length, 4)
      })
    } else {
      it('never sends a packet that expired while it waited for a connection', async () => {
        const { peer, send } = await start({ maxConnections: 1 })
        const { respond } = peer
        const advance = stopClock()
        const held = new Promise((resolve) => (peer.respond = (...exchange) => resolve(exchange)))
        const [first, second] = [send(), send({ expiresInMs: 200 })]
        const exchange = await held
        advance(1000)
        assert.equal(await second, 'R00')
        peer.respond = respond
        respond(...exchange)
        assert.deepEqual([await first, await send()], ['fulfilled', 'fulfilled'])
        assert.equal(peer.requests.length, 2)
      })
    }
  })
}
