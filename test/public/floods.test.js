// These count turns of the event loop and not time. What a flood leaves to the others is in the benchmarks.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http2'
import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { serializeMessage, serializeResponse, serializeTransfer } from 'btp-packet'
import { Port, urlOf } from '#built/src/kit/port.js'
import { unitsOfAccounts } from '#built/src/kit/standing.js'
import { Site } from '#built/src/public/site.js'
import { emptyPongs, ilp, openClient, openSocket, SECRET, startListener } from '../plugins/btp/support.js'
import {
  bearer,
  http2Session,
  packetRequest,
  pipelined,
  post,
  postHttp2,
  rawSocket,
  requestHead,
  startPublic,
  TOKEN,
  watchRequests,
} from '../support/http.js'
import { startConnector } from '../support/connector.js'
import { fulfill, prepare } from '../support/packets.js'
import { startHealthPort, startVerifier } from '../support/ports.js'
import { cleanUp, freePort } from '../support/resources.js'
import { bringPackets, countTurns, holdAccounts, keepAccountBusy, perTurn } from '../support/turns.js'
import { deferred, eventually, sleep } from '../support/waiting.js'

const answersOn = (socket) => socket.heard.split('HTTP/1.1 ').length - 1

/** A listener that awaits its client's reply, and counts the client's packets that it handles. */
async function awaitingReply() {
  const { plugin, url } = await startListener()
  const client = await openClient(url)
  let handled = 0
  plugin.respond = (packet) => (handled++, fulfill(packet))
  const handledAtReply = plugin.sendData(prepare()).then(() => handled)
  const { requestId } = await client.next()
  return { client, requestId, handled: () => handled, handledAtReply }
}

/** A site that notes the path of each visit, and welcomes those under /known. */
function siteOfVisits() {
  const [site, visits] = [new Site(console), []]
  site.add((context) => {
    visits.push(context.path)
    if (context.path.startsWith('/known')) context.state.welcome()
    context.body = 'seen'
  })
  return { visits, serve: (request, response) => site.serve(request, response, () => undefined) }
}

describe('a flood', () => {
  it('of BTP packets is answered whole and in order, a little in each turn', async () => {
    const { plugin, url } = await startListener()
    const client = await openClient(url)
    const [turnNow, turns] = [countTurns(), []]
    plugin.respond = (packet) => (turns.push(turnNow()), fulfill(packet))

    const packet = prepare()
    keepAccountBusy()
    for (let id = 0; id < 5000; id++) client.send(serializeMessage(id, ilp(packet)))
    await eventually(() => client.frames.length === 5000)
    assert.deepEqual(
      client.frames.map(({ requestId }) => requestId),
      [...Array(5000).keys()],
    )
    assert.ok(Math.max(...perTurn(turns)) <= 2 * 512)
    assert.ok(perTurn(turns).filter((count) => count === 8).length > 20)
  })

  it('of BTP packets does not hold up a Fulfill that is behind it', async () => {
    const { client, requestId, handled, handledAtReply } = await awaitingReply()

    const [packet, release] = [prepare(), holdAccounts()]
    for (let id = 0; id < 8000; id++) client.send(serializeMessage(id, ilp(packet)))
    client.send(serializeResponse(requestId, ilp(fulfill(prepare()))))
    assert.equal(await handledAtReply, 0)
    release()
    await eventually(() => handled() === 8000)
  })

  it('of BTP packets is read no further ahead than that', async () => {
    const { client, requestId, handledAtReply } = await awaitingReply()

    // Each counts as five units, since btp-packet has to read it.
    const frame = serializeMessage(1, [...ilp(prepare({ data: Buffer.alloc(200) })), ...ilp(Buffer.alloc(0))])
    for (let id = 0; id < 12_000; id++) client.send(frame)
    client.send(serializeResponse(requestId, ilp(fulfill(prepare()))))
    assert.ok((await handledAtReply) > 12_000 - 32_768 / 5 - 500)
  })

  it('by one client of mini-accounts does not hold up the Fulfill of another', async () => {
    const port = await freePort()
    const crowd = { relation: 'child', plugin: 'mini-accounts', options: { host: '127.0.0.1', port } }
    const { bob } = await startConnector({ accounts: { bob: {}, crowd } })
    const [modest, flooding] = await Promise.all(
      ['modest', 'flooding'].map((token) => openClient(`ws://127.0.0.1:${port}`, { token })),
    )
    modest.send(serializeMessage(1, ilp(prepare({ destination: 'peer.config', amount: '0' }))))
    const [destination] = /test\.[\w.~-]+/.exec((await modest.next()).data.protocolData[0].data.toString('latin1'))
    const reply = bob.send(prepare({ destination }))
    const { requestId, data } = await modest.next()

    holdAccounts()
    flooding._socket.write(emptyPongs(10_000))
    for (let turn = 0; turn < 5; turn++) await nextTurn()
    modest.ping()
    await once(modest, 'pong')
    modest.send(serializeResponse(requestId, ilp(fulfill(data.protocolData[0].data))))
    assert.equal((await reply).outcome, 'fulfilled')
  })

  it('by more clients of mini-accounts than there is room for is left in their sockets, and read in the end', async () => {
    const port = await freePort()
    const crowd = { relation: 'child', plugin: 'mini-accounts', options: { host: '127.0.0.1', port } }
    await startConnector({ accounts: { crowd } })
    const clients = await Promise.all([...'abcdefghij'].map((token) => openClient(`ws://127.0.0.1:${port}`, { token })))

    // One read of each socket brings about 10,000, and so is past the bound in all.
    const before = unitsOfAccounts()
    for (const client of clients) client._socket.write(emptyPongs(30_000))
    for (let turn = 0; turn < 100; turn++) await nextTurn(bringPackets(1))
    assert.ok(unitsOfAccounts() - before < 100_000, `${unitsOfAccounts() - before} units`)
    await Promise.all(clients.map((client) => (client.ping(), once(client, 'pong'))))
  })

  it('through a payment plugin is counted once, or it would seem to be one of the others', async () => {
    const port = await freePort()
    const options = { role: 'client', ledger: 'x', address: 'a', listener: { host: '127.0.0.1', port, secret: SECRET } }
    const plugin = join(import.meta.dirname, '../plugins/payment/toy-plugin.cjs')
    await startConnector({ accounts: { bob: {}, payer: { plugin, options } } })
    const client = await eventually(() => openClient(`ws://127.0.0.1:${port}`))
    const before = unitsOfAccounts()
    client.send(serializeMessage(7, ilp(prepare({ amount: '0' }))))
    await eventually(() => client.frames.some(({ requestId }) => requestId === 7))
    assert.equal(unitsOfAccounts() - before, 1)
  })

  it('that ends with a Transfer and a close has its Transfer booked', async () => {
    const { plugin, url } = await startListener({ acceptTransfers: true })
    const [client, amounts] = [await openClient(url), []]
    plugin.registerMoneyHandler(async (amount) => void amounts.push(amount))
    for (let id = 0; id < 1000; id++) client.send(serializeMessage(id, ilp(Buffer.from('tiny'))))
    client.send(serializeTransfer({ amount: '7' }, 5000, []))
    client.close()
    await eventually(() => amounts.length > 0)
    assert.deepEqual(amounts, ['7'])
  })

  it('of pings from a stranger ends its WebSocket', async () => {
    const stranger = await openSocket((await startListener({ authTimeout: 600_000 })).url)
    for (let ping = 0; ping < 5; ping++) stranger.ping()
    assert.equal(await stranger.closed, 1006)
  })

  it('of wrong tokens is refused four in a turn', async () => {
    const { url } = await startPublic({ publicAuthTimeout: 600_000 })
    const sockets = await Promise.all(Array.from({ length: 100 }, () => rawSocket(url)))
    await Promise.all(sockets.map((socket) => (socket.write(packetRequest('wrong')), once(socket, 'data'))))

    const turnNow = countTurns()
    const turns = await Promise.all(
      sockets.map((socket) => (socket.write(packetRequest('wrong')), once(socket, 'data').then(turnNow))),
    )
    assert.ok(Math.max(...turns) - Math.min(...turns) >= 100 / 4 - 2)
    assert.ok(sockets.every((socket) => socket.heard.split('HTTP/1.1 401').length === 3))
  })

  it("of wrong tokens does not hold up an account's packet on a connection that was refused before", async () => {
    const { url, bob } = await startPublic({ publicAuthTimeout: 600_000 })
    const [shared, ...others] = await Promise.all(Array.from({ length: 200 }, () => rawSocket(url)))
    await Promise.all([shared, ...others].map((socket) => (socket.write(packetRequest('wrong')), once(socket, 'data'))))

    let refusedFirst
    bob.respond = (packet) => (
      (refusedFirst = others.filter((socket) => answersOn(socket) > 1).length),
      fulfill(packet)
    )
    for (const socket of others) socket.write(packetRequest('wrong'))
    shared.write(packetRequest(TOKEN))
    await eventually(() => shared.heard.includes('HTTP/1.1 200'))
    assert.ok(refusedFirst < 100, `${refusedFirst} were refused first`)
  })

  it('of large HTTP packets counts one more unit for each 4 KiB', async () => {
    const { url } = await startPublic()
    const unitsOf = async (dataBytes) => {
      const before = unitsOfAccounts()
      assert.equal((await post(url, bearer(TOKEN), prepare({ data: Buffer.alloc(dataBytes) }))).outcome, 'fulfilled')
      return unitsOfAccounts() - before
    }
    assert.deepEqual([await unitsOf(0), await unitsOf(4096), await unitsOf(30_000)], [8, 9, 15])
  })

  it("makes way for the packets of other people's plugins", async () => {
    const { alice } = await startConnector({ accounts: { alice: {}, bob: {} } })
    const before = unitsOfAccounts()
    await alice.send(prepare())
    assert.equal(unitsOfAccounts() - before, 1)
  })

  for (const [name, start, path, status, cost] of [
    ['receipt verifier', startVerifier, '/verify', 400, 64],
    ['health port', startHealthPort, '/other', 404, 16],
  ]) {
    it(`of requests to the ${name} is served 64 units in a turn`, async () => {
      const origin = await start()
      const sockets = await Promise.all(Array.from({ length: 40 }, () => rawSocket(origin)))
      const ask = (socket) => (socket.write(requestHead({ 'content-length': 0 }, path)), once(socket, 'data'))
      for (const socket of sockets) await ask(socket)

      const turnNow = countTurns()
      const turns = await Promise.all(sockets.map((socket) => ask(socket).then(turnNow)))
      assert.ok(Math.max(...turns) - Math.min(...turns) >= (40 * cost) / 64 - 2)
      assert.ok(sockets.every((socket) => socket.heard.split(`HTTP/1.1 ${status}`).length === 3))
    })
  }

  it("of a stranger's pipelined requests ends its connection", async () => {
    const { url } = await startPublic({ publicAuthTimeout: 600_000 })
    const [modest, flooding] = [await rawSocket(url), await rawSocket(url)]
    modest.write(pipelined(17, 'wrong'))
    flooding.write(pipelined(200, 'wrong'))
    await eventually(() => answersOn(modest) === 17 && flooding.destroyed)
    assert.ok(!modest.destroyed)
  })

  it('of requests that Node.js would answer by itself ends its connection too', async () => {
    const { url } = await startPublic({ publicAuthTimeout: 600_000 })
    for (const headers of ['host: a\r\nexpect: nothing', 'without: host']) {
      const socket = await rawSocket(url)
      socket.write(`GET / HTTP/1.1\r\n${headers}\r\n\r\n`.repeat(200))
      await eventually(() => socket.destroyed || answersOn(socket) === 200)
      assert.ok(answersOn(socket) <= 1, `${answersOn(socket)} answers`)
    }
  })

  it("of an account's pipelined packets is read only as fast as it is answered, and not timed out for that", async () => {
    const { url, bob } = await startPublic({ publicAuthTimeout: 500 })
    const [socket, gate] = [await rawSocket(url), deferred()]
    const arrivals = watchRequests()
    let forwarded = 0
    bob.respond = (packet) => (forwarded++, gate.promise.then(() => fulfill(packet)))

    const requests = Array.from({ length: 200 }, () => packetRequest(TOKEN))
    const [all, withinHeaders] = [Buffer.concat(requests), 18 * requests[0].length + 30]
    socket.write(all.subarray(0, withinHeaders))
    await eventually(() => arrivals.length === 18)
    socket.write(all.subarray(withinHeaders))
    // Node.js looks for late headers once a second.
    await sleep(1700)
    assert.deepEqual({ arrived: arrivals.length, forwarded }, { arrived: 18, forwarded: 1 })

    gate.resolve()
    await eventually(() => socket.heard.split('HTTP/1.1 200').length === 201)
    assert.equal(forwarded, 200)
  })

  it('of pipelined visits is served no further than the answer that closes the connection', async () => {
    const { visits, serve } = siteOfVisits()
    const options = { port: 0, host: '127.0.0.1', authTimeout: 600_000, maxUnauthenticated: 1 }
    const port = new Port(options, { request: serve }, console)
    cleanUp(() => port.close())
    const socket = await rawSocket(await port.open())
    const paths = ['/known/1', '/known/2', '/unknown', '/known/3']
    socket.write(paths.map((path) => `GET ${path} HTTP/1.1\r\nhost: site\r\n\r\n`).join(''))
    await eventually(() => socket.destroyed)
    assert.equal(answersOn(socket), 3)
    assert.deepEqual(visits, paths.slice(0, 3))
  })

  it('of visits gives the oldest visitors 503 once 1,024 wait', async () => {
    const { visits, serve } = siteOfVisits()
    const [arrived, count] = [[], 1 + 3 + 1024]
    const server = createServer((...visit) => {
      if (arrived.push(visit) === count) for (const each of arrived) serve(...each)
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    cleanUp(() => void server.close())
    const session = http2Session(urlOf(server), { peerMaxConcurrentStreams: count })
    const answers = await Promise.all(Array.from({ length: count }, () => postHttp2(session, {}, Buffer.alloc(0))))
    assert.deepEqual(
      answers.flatMap(({ status }, index) => (status === 200 ? [] : [`${index}: ${status}`])),
      ['1: 503', '2: 503', '3: 503'],
    )
    assert.equal(visits.length, count - 3)
  })
})
