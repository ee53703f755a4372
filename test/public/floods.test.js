// These count turns of the event loop and not time. What a flood leaves to the others is in the benchmarks.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer as createHttp1Server } from 'node:http'
import { createServer as createHttp2Server } from 'node:http2'
import { serializeMessage, serializeResponse } from 'btp-packet'
import { urlOf } from '#built/src/kit/port.js'
import { Site } from '#built/src/public/site.js'
import { ilp, openClient, openSocket, startListener } from '../plugins/btp/support.js'
import { bearer, http2Session, postHttp2, rawSocket, requestHead, startPublic, TOKEN } from '../support/http.js'
import { fulfill, prepare } from '../support/packets.js'
import { cleanUp } from '../support/resources.js'
import { deferred, eventually, sleep } from '../support/waiting.js'

/** Gives a function that says which turn of the event loop this is. */
function countTurns() {
  let turn = 0
  let immediate = setImmediate(function tick() {
    turn++
    immediate = setImmediate(tick)
  })
  cleanUp(() => clearImmediate(immediate))
  return () => turn
}

/** How many of the events fell in each turn that had any. */
const perTurn = (turns) => [...new Set(turns)].map((turn) => turns.filter((other) => other === turn).length)

const answersOn = (socket) => socket.heard.split('HTTP/1.1 ').length - 1
const packetRequest = (token, packet = prepare()) =>
  Buffer.concat([Buffer.from(requestHead({ ...bearer(token), 'content-length': packet.length })), packet])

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

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  cleanUp(() => void server.close())
  return urlOf(server)
}

describe('a flood', () => {
  it('of BTP packets is answered whole and in order, a little in each turn', async () => {
    const { plugin, url } = await startListener()
    const client = await openClient(url)
    const [turnNow, turns] = [countTurns(), []]
    plugin.respond = (packet) => (turns.push(turnNow()), fulfill(packet))

    const packet = prepare()
    for (let id = 0; id < 3000; id++) client.send(serializeMessage(id, ilp(packet)))
    await eventually(() => client.frames.length === 3000)
    assert.deepEqual(
      client.frames.map(({ requestId }) => requestId),
      [...Array(3000).keys()],
    )
    assert.ok(Math.max(...perTurn(turns)) <= 512 + 8)
    assert.ok(perTurn(turns).filter((count) => count === 8).length > 20)
  })

  it('of BTP packets does not hold up a Fulfill that came with it', async () => {
    const { plugin, url } = await startListener()
    const client = await openClient(url)
    let handled = 0
    plugin.respond = (packet) => (handled++, fulfill(packet))
    const handledAtReply = plugin.sendData(prepare()).then(() => handled)
    const { requestId } = await client.next()

    for (let id = 0; id < 1000; id++) client.send(serializeMessage(id, ilp(Buffer.from('tiny'))))
    client.send(serializeResponse(requestId, ilp(fulfill(prepare()))))
    assert.ok((await handledAtReply) < 1000)
    await eventually(() => handled === 1000)
  })

  it('of pings from a stranger ends its WebSocket', async () => {
    const stranger = await openSocket((await startListener({ authTimeout: 600_000 })).url)
    for (let ping = 0; ping < 5; ping++) stranger.ping()
    assert.equal(await stranger.closed, 1006)
  })

  it('of wrong tokens is refused one in a turn, after the first burst', async () => {
    const { url } = await startPublic({ publicAuthTimeout: 600_000 })
    const sockets = await Promise.all(Array.from({ length: 100 }, () => rawSocket(url)))
    await Promise.all(sockets.map((socket) => (socket.write(packetRequest('wrong')), once(socket, 'data'))))

    const turnNow = countTurns()
    const turns = await Promise.all(
      sockets.map((socket) => (socket.write(packetRequest('wrong')), once(socket, 'data').then(turnNow))),
    )
    assert.ok(Math.max(...turns) - Math.min(...turns) >= 60)
    assert.ok(sockets.every((socket) => socket.heard.split('HTTP/1.1 401').length === 3))
  })

  it("of a stranger's pipelined requests ends its connection", async () => {
    const { url } = await startPublic({ publicAuthTimeout: 600_000 })
    const [modest, flooding] = [await rawSocket(url), await rawSocket(url)]
    modest.write(Buffer.concat(Array(17).fill(packetRequest('wrong'))))
    flooding.write(Buffer.concat(Array(200).fill(packetRequest('wrong'))))
    await eventually(() => answersOn(modest) === 17 && flooding.destroyed)
    assert.ok(!modest.destroyed)
  })

  it("of an account's pipelined packets is read only as fast as it is answered", async () => {
    const { url, bob } = await startPublic()
    const [socket, gate] = [await rawSocket(url), deferred()]
    let arrived = 0
    bob.respond = (packet) => (arrived++, gate.promise.then(() => fulfill(packet)))

    const requests = Array.from({ length: 200 }, (_, index) =>
      packetRequest(TOKEN, prepare({ data: Buffer.alloc(8192, index) })),
    )
    socket.write(Buffer.concat(requests))
    await eventually(() => arrived >= 17)
    await sleep(200)
    assert.ok(arrived < 40, `${arrived} arrived`)

    gate.resolve()
    await eventually(() => answersOn(socket) === 200)
    assert.equal(arrived, 200)
  })

  it('of pipelined visits is served no further than the answer that closes the connection', async () => {
    const { visits, serve } = siteOfVisits()
    const socket = await rawSocket(await listen(createHttp1Server(serve)))
    const paths = ['/known/1', '/known/2', '/unknown', '/known/3']
    socket.write(paths.map((path) => `GET ${path} HTTP/1.1\r\nhost: site\r\n\r\n`).join(''))
    await eventually(() => socket.destroyed)
    assert.equal(answersOn(socket), 3)
    assert.deepEqual(visits, paths.slice(0, 3))
  })

  it('of visits gives the oldest visitors 503 once 1,024 wait', async () => {
    const { visits, serve } = siteOfVisits()
    const [arrived, count] = [[], 8 + 3 + 1024]
    const server = createHttp2Server((...visit) => {
      if (arrived.push(visit) === count) for (const each of arrived) serve(...each)
    })
    const session = http2Session(await listen(server), { peerMaxConcurrentStreams: count })
    const answers = await Promise.all(Array.from({ length: count }, () => postHttp2(session, {}, Buffer.alloc(0))))
    assert.deepEqual(
      answers.flatMap(({ status }, index) => (status === 200 ? [] : [`${index}: ${status}`])),
      ['8: 503', '9: 503', '10: 503'],
    )
    assert.equal(visits.length, count - 3)
  })
})
