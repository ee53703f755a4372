// Limits on how much may be under way or kept, each tried at the limit and one past it.
import assert from 'node:assert/strict'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { serializeMessage, Type } from 'btp-packet'
import { deserializeIlpReply, serializeIlpReply } from 'ilp-packet'
import { startNode } from '../delivery/support.js'
import { entry, ilp, openClient, startListener } from '../plugins/btp/support.js'
import { certificate } from '../support/certificate.js'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { Disk } from '../support/disk-store.js'
import { bearer, httpAccount, httpPeer, jwt, post, rawSocket, startPublic, watchRequests } from '../support/http.js'
import { prepare, sha256 } from '../support/packets.js'
import { freePort } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { startPeers } from '../settlement/channels/peers.js'
import { startHost } from '../wallets/support.js'
import { assertEdge, holdReads, inTurn, tally, times, whenOneGives } from './support.js'

const accountsLike = (count, make) => Object.fromEntries(times(count, (index) => [`n${index}`, make(index)]))

describe('at most', () => {
  it("16 requests wait behind another on a stranger's connection", async () => {
    const disk = new Disk()
    const host = await startHost(disk.options)
    await host.wallet('alice')
    const reads = []
    holdReads(disk, (key) => key === '!wallet:alice' && reads.push(key))
    const query = 'GET /alice HTTP/1.1\r\nhost: localhost\r\naccept: application/spsp4+json\r\n\r\n'
    const socket = await rawSocket(host.url)
    const arrivals = watchRequests()
    socket.write(query.repeat(17))
    await eventually(() => arrivals.length === 17 && reads.length > 0)
    assert.equal(socket.closed, false)
    socket.write(query)
    await eventually(() => socket.closed)
    assert.equal(reads.length, 1)
  })

  // One machine has too few ports and files to open them all.
  it('65,536 connections are the most that Node.js is told to accept, with TLS and without', async () => {
    const arrivals = watchRequests()
    for (const publicTls of [undefined, certificate()]) await post((await startPublic({ publicTls })).url)
    const maxima = arrivals.map(({ server }) => server.maxConnections)
    assert.deepEqual(maxima, [65_536, 65_536])
  })

  it('16 accounts are tried for a JWT with no subject', async () => {
    const outcomeAmong = async (count) => {
      const accounts = accountsLike(count, (index) => httpAccount({ incoming: { jwtSecret: `secret-${index}` } }))
      return (await post(`${(await startPublic({ accounts })).origin}/ilp`, bearer(jwt('secret-0')))).outcome
    }
    await assertEdge(16, outcomeAmong, ['fulfilled', 401])
  })

  it('256 BTP requests that are no packets await an answer on a connection', async () => {
    const [{ plugin, url }, answer] = [await startListener(), deferred()]
    plugin.registerSideProtocol('slow', () => answer.promise)
    const client = await openClient(url)
    const ask = (requestId, entries = [entry('slow', '')]) => client.send(serializeMessage(requestId, entries))
    const next = async () => (({ requestId, type }) => [requestId, type])(await client.next())
    times(257, (index) => ask(index + 1))
    assert.deepEqual(await next(), [257, Type.TYPE_ERROR])
    ask(258, [entry('beside', ''), ...ilp(prepare())])
    assert.deepEqual(await next(), [258, Type.TYPE_RESPONSE])

    answer.resolve([])
    await eventually(() => client.frames.length === 256)
    assert.deepEqual(tally(client.frames.splice(0).map(({ type }) => type)), { [Type.TYPE_RESPONSE]: 256 })
    ask(259)
    assert.deepEqual(await next(), [259, Type.TYPE_RESPONSE])
  })

  it('responseTimeout passes before a BTP request that is no packet fails', async () => {
    const { plugin, url } = await startListener({ responseTimeout: 1 })
    await openClient(url)
    await assert.rejects(plugin.sendMessage([entry('unheard', '')]), { ilpErrorCode: 'R00' })
  })

  it('16 messages from one peer await our engine', async () => {
    const [engine, unanswered] = [await httpPeer(), []]
    engine.respond = ({ path }, response) => (path.endsWith('/messages') ? unanswered.push(response) : response.end())
    const { bob } = await startConnector({
      accounts: { bob: { settlementEngine: { url: engine.origin } } },
      settlementApiPort: await freePort(),
    })
    const message = { destination: 'peer.settle', amount: 0, executionCondition: sha256(Buffer.alloc(32)) }
    const outcomes = times(17, async () => (await bob.send(message)).outcome)
    await whenOneGives(outcomes, 'T03')
    await eventually(() => unanswered.length === 16)
    for (const response of unanswered) response.end()
    assert.deepEqual(tally(await Promise.all(outcomes)), { fulfilled: 16, T03: 1 })
  })

  it('30 days may be asked for as a dispute period', async () => {
    const { left, send, owes, failing } = await startPeers()
    let minDisputeSeconds = 30 * 86_400 + 1
    left.onMessage = async (type, pass) => {
      const reply = deserializeIlpReply(await pass())
      if (type === 'channel.terms')
        reply.data = Buffer.from(JSON.stringify({ ...JSON.parse(reply.data), minDisputeSeconds }))
      return serializeIlpReply(reply)
    }
    await send(150)
    await failing(/dispute period of 2592001 seconds/)
    minDisputeSeconds--
    await owes(0)
  })

  it('500 transit notices a second are given to an app that answers at once', async () => {
    const { alice, app, admin } = await startNode({ localDelivery: { transitNotices: true } })
    const advance = stopClock()
    const pass = (count) => inTurn(count, () => alice.send({ destination: 'test.node.bob' }).then(() => nextTurn()))
    await pass(501)
    advance(2)
    await pass(2)
    assert.match(await admin.get('/metrics'), /transit_notices_dropped 2\n/)
    assert.equal(app.requests.length, 501)
  })

  it('500 accounts have all their rates listed', async () => {
    const { admin } = await startConnector({ accounts: accountsLike(501, () => ({})) })
    const statusOf = async (method, path) => (await admin.request(method, path)).status
    assert.deepEqual([await statusOf('GET', '/rates'), await statusOf('GET', '/rates?from=n0')], [400, 200])
    assert.deepEqual([await statusOf('DELETE', '/accounts/n0'), await statusOf('GET', '/rates')], [204, 200])
  })
})
