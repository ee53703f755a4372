import assert from 'node:assert/strict'
import { once } from 'node:events'
import { serializeMessage } from 'btp-packet'
import { GuestPacer } from '#built/src/kit/guest-pacer.js'
import { Port } from '#built/src/kit/port.js'
import { emptyPongs, ilp, openClient, startListener } from '../plugins/btp/support.js'
import { certificate } from '../support/certificate.js'
import { startConnector } from '../support/connector.js'
import { bearer, packetRequest, pipelined, post, rawSocket, requestHead, startPublic, TOKEN } from '../support/http.js'
import { prepare } from '../support/packets.js'
import { cleanUp, freePort } from '../support/resources.js'
import { makeRest, turns, watchAdmissions } from '../support/turns.js'
import { eventually } from '../support/waiting.js'

/** Notes pauses in place of making them. Gives a function that waits for every socket to close, and sums them up. */
function watchPauses() {
  const [{ pause }, admitted] = [GuestPacer.prototype, watchAdmissions()]
  let totalMs = 0
  GuestPacer.prototype.pause = (host, ms) => (totalMs += host === '127.0.0.1' ? ms : NaN)
  cleanUp(() => void (GuestPacer.prototype.pause = pause))
  return async () => {
    await eventually(() => admitted.length > 0 && admitted.every(({ destroyed }) => destroyed))
    await turns(3)
    return Math.round(totalMs)
  }
}

describe('The wait that an address earns for its next connections', () => {
  it('is 100 µs for each 32 bytes of a stranger past 4 KiB', async () => {
    const [{ url }, pausedMs] = [await startPublic(), watchPauses()]
    const socket = await rawSocket(url)
    socket.end('\n'.repeat(4096 + 32 * 1000))
    assert.equal(await pausedMs(), 100)
  })

  it('is nothing for refused packets, however large, or for a reset after an answer', async () => {
    const [{ url }, pausedMs] = [await startPublic(), watchPauses()]
    const [socket, packet] = [await rawSocket(url), prepare({ data: Buffer.alloc(30_000) })]
    const head = requestHead({ ...bearer('wrong'), 'content-length': packet.length, padding: 'x'.repeat(3000) })
    for (let request = 0; request < 10; request++) {
      socket.write(Buffer.concat([Buffer.from(head), packet]))
      await once(socket, 'data')
    }
    socket.resetAndDestroy()
    assert.equal(await pausedMs(), 0)
  })

  it('is nothing for a large packet whose sender has given up waiting', async () => {
    const { url } = await startPublic()
    const [{ release }, pausedMs] = [await makeRest(url), watchPauses()]
    const socket = await rawSocket(url)
    await once(socket.end(packetRequest(TOKEN, prepare({ data: Buffer.alloc(30_000) }))), 'finish')
    await turns(5).then(release)
    assert.equal(await pausedMs(), 0)
  })

  it('is not spared by a stated body beyond 64 KiB', async () => {
    const pausedMs = watchPauses()
    const options = { port: 0, host: '127.0.0.1', authTimeout: 60_000, maxUnauthenticated: 8 }
    const port = new Port(options, { request: (request) => request.resume() }, console)
    cleanUp(() => port.close())
    const socket = await rawSocket(await port.open())
    socket.end(requestHead({ 'content-length': 1e9 }).padEnd(2 * 4096 + 65_536 + 32 * 1000))
    assert.equal(await pausedMs(), 100)
  })

  it('is 800 µs for each of too many pipelined requests that an account leaves behind', async () => {
    const [{ url, bob }, pausedMs] = [await startPublic(), watchPauses()]
    const socket = await rawSocket(url)
    socket.write(packetRequest(TOKEN))
    await once(socket, 'data')
    const { respond } = bob
    bob.respond = (given) => (socket.resetAndDestroy(), respond(given))
    socket.write(pipelined(101))
    // One or two more may have their turn before the reset is noticed.
    assert.ok([78, 79, 80].includes(await pausedMs()))
  })

  it('is 5 ms for a TLS caller that hangs up before its handshake, and nothing for one that is served', async () => {
    const [{ url, port }, pausedMs] = [await startPublic({ publicTls: certificate() }), watchPauses()]
    assert.equal((await post(url, { ...bearer(TOKEN), connection: 'close' })).outcome, 'fulfilled')
    assert.equal(await pausedMs(), 0)
    const socket = await rawSocket(`http://127.0.0.1:${port}`)
    await once(socket.end(), 'close')
    assert.equal(await pausedMs(), 5)
  })

  it('is 100 µs for each unit of a BTP client that would overflow its account, 32 at a time and up to 16,384', async () => {
    const port = await freePort()
    const crowd = { relation: 'child', plugin: 'mini-accounts', options: { host: '127.0.0.1', port } }
    await startConnector({ accounts: { crowd } })
    const [admitted, pausedMs] = [watchAdmissions(), watchPauses()]
    const clients = await Promise.all([...'abc'].map((token) => openClient(`ws://127.0.0.1:${port}`, { token })))
    // The first is more than the kernel would hand over in one read.
    for (const [index, count] of [100_000, 31, 256].entries()) admitted[index].emit('data', emptyPongs(count))
    for (const client of clients) client.close()
    assert.equal(await pausedMs(), (16_384 + 256) / 10)
  })
})

describe('A BTP server', () => {
  it('takes a frame in 64 fragments, and closes a connection that sends more', async () => {
    const client = await openClient((await startListener()).url)
    function sendIn(fragments) {
      for (let fragment = 1; fragment < fragments; fragment++) client.send(Buffer.alloc(0), { fin: false })
      client.send(serializeMessage(1, ilp(prepare())))
    }
    sendIn(64)
    assert.equal((await client.next()).requestId, 1)
    sendIn(65)
    assert.equal(await client.closed, 1008)
  })
})
