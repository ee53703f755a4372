import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { serializeMessage } from 'btp-packet'
import { WebSocketServer } from 'ws'
import { Wire } from '#built/plugins/btp/wire.js'
import { certificate } from '../../support/certificate.js'
import { stopClock } from '../../support/clock.js'
import { fulfill, prepare } from '../../support/packets.js'
import { cleanUp } from '../../support/resources.js'
import { eventually, sleep } from '../../support/waiting.js'
import {
  createPlugin,
  entry,
  failureOf,
  fulfilNext,
  host,
  ilp,
  openClient,
  openSocket,
  startListener,
  startServer,
} from './support.js'

const LIMIT = 64 * 1024

/** Our plugin in each role, and the bare WebSocket at the other end. */
const ROLES = {
  async listener(options, peerOptions) {
    const { plugin, url } = await startListener(options)
    return { plugin, peer: await openClient(url, peerOptions) }
  },
  async client(options, peerOptions) {
    const { server, sockets } = await startServer(peerOptions)
    const plugin = createPlugin({ server, reconnectInterval: 60_000, ...options })
    await plugin.connect()
    return { plugin, peer: sockets[0] }
  },
}

for (const [role, start] of Object.entries(ROLES)) {
  describe(`a BTP connection, as the ${role}`, () => {
    it('pings, and answers pings', async () => {
      const { plugin, peer } = await start({ pingInterval: 200 })
      peer.ping('hello')
      assert.equal(String((await once(peer, 'pong'))[0]), 'hello')
      for (let count = 0; count < 3; count++) await once(peer, 'ping')
      assert.equal(plugin.isConnected(), true)
    })

    it('drops a silent peer, and fails what it owed', async () => {
      const { plugin } = await start({ pingInterval: 100 }, { autoPong: false })
      assert.equal(await failureOf(plugin.sendData(prepare({ expiresInMs: 600_000 }))), 'T01')
      assert.equal(plugin.isConnected(), false)
    })

    it('fails its requests when the socket closes', async () => {
      const { plugin, peer } = await start({ responseTimeout: 600_000 })
      const requests = [
        plugin.sendData(prepare({ expiresInMs: 600_000 })),
        plugin.sendMessage([]),
        plugin.sendMoney('1'),
      ]
      peer.close()
      assert.deepEqual(await Promise.all(requests.map(failureOf)), ['T01', 'T01', 'T01'])
      assert.equal(await failureOf(plugin.sendData(prepare())), 'T01')
    })

    it('refuses packets with T02 while the peer does not read, and recovers', async () => {
      const { plugin, peer } = await start({ maxBufferedBytes: LIMIT })
      const packet = prepare({ data: Buffer.alloc(32_000), expiresInMs: 600_000 })
      peer.pause()
      let outcome
      for (let count = 0; count < 2000 && outcome === undefined; count++)
        outcome = await Promise.race([failureOf(plugin.sendData(packet)), nextTurn()])
      assert.equal(outcome, 'T02')

      peer.resume()
      await eventually(async () => (await Promise.race([failureOf(plugin.sendData(packet)), sleep(5)])) === undefined)
      assert.equal(plugin.isConnected(), true)
    })

    it('stops serving a peer that floods requests and reads no replies', async () => {
      const { plugin, peer } = await start({ maxBufferedBytes: LIMIT })
      let served = 0
      plugin.respond = () => (served++, Buffer.alloc(32_000))
      peer.pause()
      for (let id = 0; id < 2000; id++) {
        peer.send(serializeMessage(id, ilp('request')))
        await nextTurn()
      }
      // What was served sits in the kernel's buffers.
      assert.ok(served > 0 && served < 1000, `served ${served}`)
    })
  })
}

describe('a BTP connection', () => {
  it('waits as long as the packet lives, whatever responseTimeout is', async () => {
    const { plugin, peer } = await ROLES.listener({ responseTimeout: 1 })
    const [lasting, brief] = [prepare({ expiresInMs: 600_000 }), prepare({ expiresInMs: 100_000 })]
    const reply = plugin.sendData(lasting)
    const unanswered = failureOf(plugin.sendData(brief))
    assert.equal(await failureOf(plugin.sendMessage([entry('side', '')])), 'R00')

    stopClock()(200_000)
    assert.equal(await unanswered, 'R00')
    await fulfilNext(peer)
    assert.deepEqual(await reply, fulfill(lasting))
  })

  it('hears pongs through TLS', async () => {
    const tls = certificate()
    const { plugin, peer } = await ROLES.listener({ tls, pingInterval: 200 }, { ca: tls.cert })
    for (let count = 0; count < 3; count++) await once(peer, 'ping')
    assert.equal(plugin.isConnected(), true)
  })

  it('queues one pong at most for a peer that floods pings', async () => {
    const server = createServer().listen(0, host)
    cleanUp(() => server.close())
    await once(server, 'listening')
    const accepted = once(new WebSocketServer({ server, autoPong: false }), 'connection')
    const peer = await openSocket(`ws://${host}:${server.address().port}`)
    const [webSocket, { socket }] = await accepted
    const wire = new Wire(webSocket, socket, { pingInterval: 60_000, maxBufferedBytes: LIMIT })
    cleanUp(() => wire.destroy())

    // To its writer, a corked socket is one whose peer does not read.
    socket.cork()
    let pings = 0
    webSocket.on('ping', () => pings++)
    for (let count = 1; count <= 2000; count++) peer.ping(String(count))
    await eventually(() => pings === 2000)
    assert.equal(socket.writableLength, 3)

    const pongs = []
    peer.on('pong', (data) => pongs.push(String(data)))
    socket.uncork()
    await eventually(() => assert.deepEqual(pongs, ['1', '2000']))
  })
})
