// Limits that take seconds to reach: the large counts, and the deadlines that run on real timers.
import assert from 'node:assert/strict'
import { EventEmitter, once } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { createServer } from 'node:net'
import { Monetizer } from 'ilp-switchyard/monetization'
import { Receiver } from '#built/plugins/http/receiver.js'
import { Sender } from '#built/plugins/http/sender.js'
import { Inbox } from '#built/plugins/payment/inbox.js'
import { Tags } from '#built/plugins/xrp-payment/tags.js'
import { Wire } from '#built/src/cluster/wire.js'
import { Mesh } from '#built/src/cluster/mesh.js'
import { Deadlines } from '#built/src/kit/deadlines.js'
import { Pricing } from '#built/src/open-payments/sending/pricing.js'
import { EpochLog } from '#built/src/routing/epoch-log.js'
import { PaymentFailure } from '#built/src/wallets/payment.js'
import { surveySending } from '#built/src/wallets/stream/survey.js'
import MemoryStore from '#built/stores/memory.js'
import { quietLog } from '../support/btp.js'
import { certificate } from '../support/certificate.js'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { FakePlugin } from '../support/fake-plugin.js'
import {
  bearer,
  http2Session,
  httpAccount,
  httpPeer,
  postHttp2,
  rawSocket,
  requestHead,
  startPublic,
  TOKEN,
} from '../support/http.js'
import { prepare, read, sha256 } from '../support/packets.js'
import { cleanUp, freePort } from '../support/resources.js'
import { deferred, eventually, sleep } from '../support/waiting.js'
import { USD } from '../wallets/support.js'
import { assertEdge, inTurn, tally, times, whenOneGives } from './support.js'

const LONG_LIVED = { expiresInMs: 600_000 }
const PATIENT = { maxHoldTime: 600_000 }
const closing = (socket) =>
  new Promise((resolve) => (socket.closed ? resolve() : socket.once('close', () => resolve())))

/** Sends the same packet that often, while the next hop holds its replies. Gives the outcomes. */
async function floodWith(packet, count) {
  const { alice, bob } = await startConnector(PATIENT)
  const release = bob.holdReplies()
  const outcomes = times(count, async () => (await alice.send(packet)).outcome)
  await whenOneGives(outcomes, 'T03')
  release()
  return tally(await Promise.all(outcomes))
}

async function startWithEngine(options) {
  const [engine, settlementApiPort] = [await httpPeer(), await freePort()]
  engine.respond = ({ path }, response) => path.endsWith('/messages') || response.end()
  const accounts = { bob: { settlementEngine: { url: engine.origin } } }
  const connector = await startConnector({ accounts, settlementApiPort, ...options })
  return { ...connector, listenerUrl: `http://127.0.0.1:${settlementApiPort}` }
}

async function startMesh() {
  const mesh = new Mesh('one', quietLog())
  const port = await mesh.listen(Buffer.alloc(32, 1), '127.0.0.1', 0)
  cleanUp(() => mesh.close())
  return `http://127.0.0.1:${port}`
}

describe('at most', () => {
  it('32,768 packets from an account are in flight', async () => {
    assert.deepEqual(await floodWith(prepare(LONG_LIVED), 32_769), { fulfilled: 32_768, T03: 1 })
  })

  it('256 MiB from an account are in flight', async () => {
    const packet = prepare({ ...LONG_LIVED, data: Buffer.alloc(32_767) })
    const count = Math.ceil(2 ** 28 / packet.length)
    assert.deepEqual(await floodWith(packet, count + 1), { fulfilled: count, T03: 1 })
  })

  it('1,024 HTTP/2 streams are open on a connection', async () => {
    const { origin, bob } = await startPublic({ publicTls: certificate(), ...PATIENT })
    const session = http2Session(origin)
    await postHttp2(session)
    const release = bob.holdReplies()
    const answers = times(1025, () => postHttp2(session, bearer(TOKEN), prepare(LONG_LIVED)))
    await eventually(() => bob.received.length === 1 + 1024)
    // A client that heeds the setting keeps the last one back.
    await sleep(200)
    assert.deepEqual([session.remoteSettings.maxConcurrentStreams, bob.received.length], [1024, 1 + 1024])
    release()
    assert.deepEqual(tally((await Promise.all(answers)).map(({ outcome }) => outcome)), { fulfilled: 1025 })
  })

  it('65,536 packets await an HTTP peer', async () => {
    const peer = await httpPeer()
    peer.respond = () => undefined
    const outgoing = { url: peer.url, staticToken: 'ours', maxConnections: 1 }
    const { bob } = await startConnector({ accounts: { bob: httpAccount({ outgoing }) } })
    const packet = prepare(LONG_LIVED)
    const codes = times(65_537, () =>
      bob.sendData(packet).then(
        (reply) => read(reply).outcome,
        (error) => error.ilpErrorCode,
      ),
    )
    await whenOneGives(codes, 'T02')
    await bob.disconnect()
    assert.deepEqual(tally(await Promise.all(codes)), { T01: 65_536, T02: 1 })
  })

  it('16,384 callbacks are owed to an HTTP peer, and 500,000 of its ids are kept', async () => {
    const services = { deadlines: new Deadlines(), log: quietLog() }
    cleanUp(() => services.deadlines.close())
    const [packet, url] = [prepare(LONG_LIVED), new URL('http://127.0.0.1/ilp')]
    stopClock()
    async function statusesFor(count, sender) {
      const receiver = new Receiver(() => deferred().promise, sender, services)
      const statuses = []
      const response = { writeHead: (status) => (statuses.push(status), { end: () => undefined }) }
      for (let id = 0; id < count; id++) {
        const request = Object.assign(new EventEmitter(), {
          headers: { 'request-id': `${id}`, prefer: 'respond-async' },
          socket: { destroyed: false },
        })
        receiver.serve(request, response)
        request.emit('data', packet)
        request.emit('end')
      }
      while (statuses.length < count) await nextTurn()
      return tally(statuses)
    }
    assert.deepEqual(await statusesFor(16_385, new Sender({ url, staticToken: 'ours' }, services)), {
      202: 16_384,
      429: 1,
    })
    const prompt = { canDeliver: true, callbackTarget: () => url, deliver: async () => undefined }
    assert.deepEqual(await statusesFor(500_001, prompt), { 202: 500_000, 429: 1 })
  })

  it('2,000,000 withdrawals are kept for a peer that is behind', () => {
    const log = new EpochLog()
    const withdraw = (at) =>
      [{ nextHop: 'east', path: '', auth: '' }, undefined].forEach((route) => log.set(`g.${at}`, route))
    for (let at = 0; at < 2_000_000; at++) withdraw(at)
    log.compact(0)
    assert.equal(log.completeFromEpoch, 0)
    withdraw('last')
    log.compact(0)
    assert.ok(log.completeFromEpoch > 0 && log.length < 2_000_000)
  })

  it('2,048 quotes are priced at once, each for 4 s', async () => {
    const stuck = deferred()
    const payments = { run: (task) => task(new AbortController()) }
    const pricing = new Pricing({ fees: {}, slippage: 0 }, { read: () => stuck.promise }, payments)
    const price = (server) =>
      pricing
        .price(USD, { receiver: `https://n${server}.example/incoming-payments/1` }, false)
        .catch(({ message }) => message)
    assert.deepEqual(tally(await Promise.all(times(2049, price))), {
      'the receiver did not answer in time.': 2048,
      'too many such requests are under way. Try again shortly.': 1,
    })
    stuck.reject(new PaymentFailure('it is gone.'))
    await eventually(async () => (await price(0)) === 'it is gone.')
  })

  it('1,000,000 packets make up a payment', async () => {
    const path = { probe: async () => ({ sent: 1n, arrived: 1n }) }
    const survey = (amount) =>
      surveySending(path, BigInt(amount)).then(
        ({ sent }) => sent,
        ({ name }) => name,
      )
    await assertEdge(1_000_000, survey, [1_000_000n, 'PaymentFailure'])
  })

  it('100,000 waits for money are open in all', async () => {
    const monetizer = new Monetizer({ plugin: new FakePlugin() })
    const waits = times(100_001, (at) =>
      monetizer
        .getBucket(`${at % 101}`)
        .awaitBalance(1)
        .catch(({ message }) => message),
    )
    await monetizer.close()
    assert.deepEqual(tally(await Promise.all(waits)), {
      'the monetizer is closed.': 100_000,
      'too many waits for money.': 1,
    })
  })

  it('1,000 payments wait to be credited, and 1,000,000 destination tags are given out', async () => {
    const [store, ending] = [new MemoryStore(), new AbortController()]
    cleanUp(() => ending.abort())
    const lifetime = { signal: ending.signal, insist: (_, work) => work() }
    let isHeard = false
    const inbox = new Inbox({ store }, lifetime, async () => isHeard)
    const add = (id) => inbox.add({ id: `${id}`, userId: '', amount: '1' }).then(() => 'stored')
    await inTurn(1000, add)
    const last = add(1000)
    assert.equal(await Promise.race([last, sleep(200, 'waiting')]), 'waiting')
    isHeard = true
    inbox.drain()
    assert.equal(await last, 'stored')

    const tags = new Tags('rShop', { store }, lifetime)
    const first = await tags.tagOf('first')
    const [[countKey]] = (await store.range({ prefix: '' })).filter(([key]) => key.includes('xrp-tags:'))
    await store.put(countKey, '999999')
    await tags.tagOf('last')
    await assert.rejects(tags.tagOf('too late'), /all its destination tags/)
    assert.equal(await tags.tagOf('first'), first)
  })

  it('1,024 connections are open to the admin API, the settlement listener and the mesh, and 256 to the health port', async () => {
    const healthPort = await freePort()
    const { admin, listenerUrl } = await startWithEngine({ healthPort })
    for (const [url, most, cut] of [
      [admin.url, 1024, 1024],
      [listenerUrl, 1024, 1024],
      [await startMesh(), 1024, 1024],
      [`http://127.0.0.1:${healthPort}`, 256, 0],
    ]) {
      // On a busy machine, the first may run out of time before the last has come.
      await eventually(async () => {
        const sockets = await inTurn(most + 1, () => rawSocket(url))
        const first = await Promise.race(sockets.map((socket, index) => closing(socket).then(() => index)))
        for (const socket of sockets) socket.destroy()
        assert.equal(first, cut, url)
      })
    }
  })

  it('512 MiB wait for another instance', async () => {
    const socket = Object.assign(new EventEmitter(), { setNoDelay: () => socket, write: () => undefined })
    socket.destroy = () => Object.assign(socket, { destroyed: true }).emit('close')
    cleanUp(socket.destroy)
    const wire = new Wire(socket, assert.fail, () => undefined)
    const isCutAt = async (writableLength) => {
      Object.assign(socket, { writableLength })
      wire.tell('topic', 'message')
      await new Promise(setImmediate)
      return socket.destroyed === true
    }
    await assertEdge(2 ** 29, isCutAt, [false, true])
  })
})

describe('whoever stalls', () => {
  // One test, so that the waits overlap. Only the lower bounds are checked: a busy machine may be late.
  it('is cut off, and no sooner than its time is up', async function () {
    this.timeout(180_000)
    const healthPort = await freePort()
    const { admin, bob, listenerUrl } = await startWithEngine({ healthPort })
    const { url } = await startPublic()
    bob.getAdminInfo = () => deferred().promise
    const cutAfterWriting = async (target, text) => {
      const socket = await rawSocket(target)
      socket.write(text)
      await closing(socket)
      return socket.heard.slice(9, 12)
    }
    async function silentInstance() {
      const server = createServer((socket) => new Wire(socket, assert.fail, () => server.close()))
      await once(server.listen(0, '127.0.0.1'), 'listening')
      await closing(await rawSocket(`http://127.0.0.1:${server.address().port}`))
      return ''
    }
    const meshUrl = await startMesh()
    const message = {
      destination: 'peer.settle',
      amount: 0,
      executionCondition: sha256(Buffer.alloc(32)),
      ...LONG_LIVED,
    }
    const unfinished = (path) => `${requestHead({ 'content-length': 2 }, path)}{`

    const cases = [
      [3, '', () => cutAfterWriting(meshUrl, '')],
      [5, '', silentInstance],
      [5, undefined, async () => closing(await rawSocket(`http://127.0.0.1:${healthPort}`))],
      [10, '408', () => cutAfterWriting(admin.url, unfinished('/balance'))],
      [10, '408', () => cutAfterWriting(listenerUrl, unfinished('/accounts/bob/settlements'))],
      [30, 504, async () => (await admin.request('GET', '/accounts/bob')).status],
      [30, 'T00', async () => (await bob.send(message)).outcome],
      [75, '200', () => cutAfterWriting(url, requestHead({ ...bearer(TOKEN), 'content-length': 0 }))],
    ]
    const startedAtMs = performance.now()
    await Promise.all(
      cases.map(async ([seconds, answer, stall]) => {
        assert.equal(await stall(), answer, `${stall}`)
        assert.ok(performance.now() - startedAtMs > seconds * 1000 - 100, `${stall}`)
      }),
    )
  })
})
