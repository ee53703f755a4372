import assert from 'node:assert/strict'
import { once } from 'node:events'
import { mock } from 'node:test'
import { GuestPacer } from '#built/src/kit/guest-pacer.js'
import { Port } from '#built/src/kit/port.js'
import { certificate } from '../support/certificate.js'
import {
  http2Session,
  httpAccount,
  httpPeer,
  jwt,
  pipelined,
  post,
  postHttp2,
  rawSocket,
  requestHead,
  startPublic,
  TOKEN,
} from '../support/http.js'
import { fulfill } from '../support/packets.js'
import { startHealthPort, startVerifier } from '../support/ports.js'
import { cleanUp, freePort } from '../support/resources.js'
import {
  bringPackets,
  countTurns,
  holdClock,
  holdRests,
  holdTimers,
  makeRest,
  turns,
  watchAdmissions,
  watchWaiting,
} from '../support/turns.js'
import { eventually } from '../support/waiting.js'

describe('A new connection, while accounts are at work,', () => {
  const PORTS = [
    ['the public port', async () => (await startPublic()).url, 'fulfilled'],
    ['a port with TLS', async () => (await startPublic({ publicTls: certificate() })).url, 'fulfilled'],
    ['the health port', async () => `${await startHealthPort()}/health`, 200],
    ['the receipt verifier', async () => `${await startVerifier()}/verify`, 400],
  ]
  for (const [name, start, outcome] of PORTS) {
    it(`waits unread at ${name}, and is then served`, async () => {
      const url = await start()
      const { release } = await makeRest(url)
      const [waiting, admitted] = [watchWaiting(), watchAdmissions()]
      const answer = post(url)
      await eventually(() => waiting.length === 1)
      await turns(20)
      assert.equal(admitted.length, 0)

      release()
      assert.equal((await answer).outcome, outcome)
    })
  }

  it('costs a rest of 3.2 ms, or 12.8 ms with TLS', async () => {
    const plain = await makeRest((await startPublic()).url)
    plain.release()
    const secure = await makeRest((await startPublic({ publicTls: certificate() })).url)
    // The first is too short to be taken by itself.
    assert.deepEqual([plain.rests, secure.rests], [[6], [12]])
  })

  it('may speak HTTP/2 after its wait', async () => {
    const { url, origin } = await startPublic({ publicTls: certificate() })
    const [{ release }, waiting] = [await makeRest(url), watchWaiting()]
    const answer = postHttp2(http2Session(origin))
    await eventually(() => waiting.length === 1)
    release()
    assert.equal((await answer).outcome, 'fulfilled')
  })

  /** Gives the socket once all that it has sent waits unread. */
  async function sendWhileResting(bytes, options) {
    const started = await startPublic({ publicAuthTimeout: 600_000, ...options })
    const [{ release }, waiting] = [await makeRest(started.url), watchWaiting()]
    const socket = await rawSocket(started.url)
    await new Promise((resolve) => socket.write(bytes, resolve))
    await eventually(() => waiting.length === 1)
    return { ...started, socket, release, arrival: waiting[0] }
  }

  for (const [leave, count] of [
    ['destroy', 1],
    ['destroy', 32],
    ['resetAndDestroy', 1],
  ]) {
    it(`has none of ${count} packets forwarded if its sender has left by ${leave} while it waited`, async () => {
      const { url, bob, socket, release, arrival } = await sendWhileResting(pipelined(count))
      const forwarded = []
      bob.respond = (given) => (forwarded.push(given), fulfill(given))
      await once(socket[leave](), 'close')
      release()
      await eventually(() => arrival.askForAddress() === undefined)
      assert.equal((await post(url)).outcome, 'fulfilled')
      assert.equal(forwarded.length, 1)
    })
  }

  const unnamed = (count) =>
    pipelined(count, jwt('secret')).toString('latin1').replaceAll(' /accounts/alice/ilp ', ' /ilp ')
  for (const [name, bytes, incoming] of [
    ['token', () => pipelined(32), { staticToken: TOKEN }],
    ['JWT with no subject', () => Buffer.from(unnamed(32), 'latin1'), { jwtSecret: 'secret' }],
  ]) {
    it(`is served whole after its wait if its many pipelined packets have an account's ${name}`, async () => {
      const { socket, release } = await sendWhileResting(bytes(), { accounts: { alice: httpAccount({ incoming }) } })
      release()
      await eventually(() => socket.closed || socket.heard.split('HTTP/1.1 200').length === 33)
      assert.equal(socket.closed, false)
    })
  }

  it("is closed after its wait if its many pipelined packets are a stranger's, with one read of them", async () => {
    const { socket, release } = await sendWhileResting(pipelined(32, 'wrong'))
    const admitted = watchAdmissions()
    socket.write(pipelined(2000, 'wrong'))
    await turns(5).then(release)
    await eventually(() => socket.closed)
    assert.ok(admitted[0].bytesRead <= 2 * 64 * 1024, `${admitted[0].bytesRead} bytes`)
  })

  it('is closed when it has waited for 5 s', async () => {
    const { url } = await startPublic()
    await makeRest(url)
    holdTimers('setTimeout')
    const waiting = watchWaiting()
    const socket = await rawSocket(url)
    while (waiting.length === 0) await turns(1)
    mock.timers.tick(4999)
    assert.equal(waiting[0].askForAddress(), '127.0.0.1')
    mock.timers.tick(1)
    await once(socket, 'close')
  })

  for (const place of ['the public port', 'its own port']) {
    it(`never waits where a peer calls back with Fulfills, on ${place}`, async () => {
      const [peer, port] = [await httpPeer(), place === 'its own port' ? await freePort() : undefined]
      const incoming = { staticToken: TOKEN, ...(port && { port, host: '127.0.0.1' }) }
      const outgoing = { url: peer.url, staticToken: TOKEN, async: true, callbackUrl: 'http://127.0.0.1/unused' }
      const started = await startPublic({ accounts: { alice: httpAccount({ incoming, outgoing }) } })
      const url = port ? `http://127.0.0.1:${port}` : started.url
      const { rests, end } = holdRests()
      for (let packet = 0; packet < 5; packet++) {
        bringPackets(100)
        const answer = post(url)
        await turns(50).then(end)
        assert.equal((await answer).outcome, 'fulfilled')
      }
      assert.deepEqual(rests, [])
    })
  }

  it('is read no faster than its request is, also with TLS', async () => {
    let request
    const options = { port: 0, host: '127.0.0.1', tls: certificate(), authTimeout: 60_000, maxUnauthenticated: 1 }
    const port = new Port(options, { request: (given) => (request = given) }, console)
    cleanUp(() => port.close())
    const socket = await rawSocket(await port.open())
    socket.write(requestHead({ 'content-length': 2 ** 24 }))
    socket.write(Buffer.alloc(2 ** 24))
    await eventually(() => request?.readableLength > 0)
    await turns(2000)
    assert.ok(request.readableLength < 2 ** 19, `${request.readableLength} bytes`)
  })

  it('has guests leave out a turn, in case more are coming', async () => {
    const { url } = await startPublic()
    const pacer = new GuestPacer(Infinity)
    const clock = holdClock()
    let jobs = 0
    cleanUp(() => pacer.turnAllAway())
    const job = { cost: 64, run: () => (clock.nowMs++, jobs++), hasLeft: () => false, turnAway: () => undefined }
    for (let count = 0; count < 10_000; count++) pacer.pace('a', { ...job })

    const turnNow = countTurns()
    const skipped = () => turnNow() - jobs
    const before = await turns(5).then(skipped)
    assert.equal(await turns(5).then(skipped), before)
    await rawSocket(url)
    assert.equal(await turns(5).then(skipped), before + 1)
  })

  it('makes no way for the packet that it brings itself', async () => {
    const { url } = await startPublic()
    const { rests, end } = holdRests()
    for (let packet = 0; packet < 30; packet++) await post(url).then(end)
    assert.deepEqual(rests, [])
  })
})
