// Linux alone gives loopback many addresses, and says how many descriptors a process may have.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { mock } from 'node:test'
import { interceptArrivals } from '#built/src/kit/arrival.js'
import { Tarpit } from '#built/src/kit/tarpit.js'
import { bearer, post, startPublic, TOKEN } from '../support/http.js'
import { prepare } from '../support/packets.js'
import { cleanUp } from '../support/resources.js'
import { holdClock, holdTimers, makeRest, turns, watchAdmissions, watchWaiting } from '../support/turns.js'

const describeOnLinux = process.platform === 'linux' ? describe : describe.skip

/** Needs no timer. */
async function until(isSo) {
  const deadlineMs = Date.now() + 10_000
  while (!isSo() && Date.now() < deadlineMs) await turns(1)
  assert.ok(isSo(), String(isSo))
}

async function dial(port, count, localAddress = '127.0.0.1') {
  const sockets = []
  while (sockets.length < count) {
    const socket = connect({ port, host: '127.0.0.1', localAddress }).on('error', () => undefined)
    cleanUp(() => socket.destroy())
    sockets.push(socket.resume())
    await once(socket, 'connect')
    await turns(5)
  }
  return sockets
}

const closedOf = (sockets) => turns(10).then(() => sockets.filter(({ destroyed }) => destroyed).length)

const postFrom = (localAddress, url) => post(url, bearer(TOKEN), prepare(), { localAddress })

describeOnLinux('A host that floods a port with connections', () => {
  it('loses its own oldest to a newcomer, and not an older one of another host', async () => {
    const { port } = await startPublic({ publicMaxUnauthenticated: 3 })
    const [[modest], flood] = [await dial(port, 1, '127.0.0.2'), await dial(port, 2)]
    await dial(port, 1, '127.0.0.3')
    await until(() => flood[0].destroyed)
    assert.equal(await closedOf([modest, flood[1]]), 0)
  })

  const WASTES = {
    'pushed out one of its own': (port) => dial(port, 3),
    'reset one unanswered': (port) => dial(port, 1).then(([socket]) => (socket.resetAndDestroy(), turns(10))),
  }
  for (const [name, waste] of Object.entries(WASTES)) {
    it(`waits for 5 ms once it has ${name}, while others pass`, async () => {
      const { url, port } = await startPublic({ publicMaxUnauthenticated: 2 })
      holdTimers('setTimeout')
      await waste(port)
      const admitted = watchAdmissions()
      await dial(port, 1)
      assert.equal((await postFrom('127.0.0.2', url)).outcome, 'fulfilled')
      const admittedAfter = (ms) => (mock.timers.tick(ms), turns(5).then(() => admitted.length))
      assert.deepEqual([await admittedAfter(4), await admittedAfter(1)], [1, 2])
      mock.timers.reset()
    })
  }

  it('gets no socket for those that it has reset while they waited', async () => {
    const { url, port } = await startPublic()
    const [{ release }, admitted] = [await makeRest(url), watchAdmissions()]
    for (const socket of await dial(port, 3)) socket.resetAndDestroy()
    await turns(5)
    release()
    assert.equal((await post(url)).outcome, 'fulfilled')
    assert.equal(admitted.length, 1)
  })

  it('has its oldest put aside if too many wait, and closed once there is room', async () => {
    const { url, port } = await startPublic({ publicMaxUnauthenticated: 4 })
    const [{ release }, waiting] = [await makeRest(url), watchWaiting()]
    holdTimers('setInterval')
    const answer = postFrom('127.0.0.2', url)
    await until(() => waiting.length === 1)
    const flood = await dial(port, 5)
    assert.deepEqual(
      waiting.map((arrival) => arrival.askForAddress() !== undefined),
      [true, false, false, true, true, true],
    )
    assert.equal(await closedOf(flood), 0)

    const putAside = flood.slice(0, 2)
    mock.timers.tick(100)
    assert.equal(await closedOf(putAside), 0)
    release()
    assert.equal((await answer).outcome, 'fulfilled')
    await until(() => waiting.every((arrival) => arrival.askForAddress() === undefined))
    mock.timers.tick(100)
    assert.equal(await closedOf(putAside), 2)
  })

  it('has those that were put aside closed with the port', async () => {
    const { url, port, app } = await startPublic({ publicMaxUnauthenticated: 1 })
    await makeRest(url)
    holdTimers('setInterval')
    const flood = await dial(port, 4)
    await app.shutdown()
    assert.equal(await closedOf(flood), 4)
  })
})

describeOnLinux('Tarpit', () => {
  async function startTarpit(room, descriptors) {
    const [tarpit, server] = [new Tarpit(room, descriptors), createServer()]
    holdTimers('setInterval')
    interceptArrivals(server, (arrival) => tarpit.keepOrClose(arrival))
    await once(server.listen(0, '127.0.0.1'), 'listening')
    cleanUp(() => (tarpit.closeAll(), void server.close()))
    return server.address().port
  }

  it('closes as many in each 100 ms as there is room for, the oldest first', async () => {
    let room = -3
    const sockets = await dial(await startTarpit(() => room), 7)
    const closedAfter = (ms) => (mock.timers.tick(ms), closedOf(sockets))
    assert.equal(await closedAfter(100), 0)
    room = 5
    assert.deepEqual([await closedAfter(99), await closedAfter(1), await closedOf(sockets.slice(5))], [0, 5, 0])
    assert.equal(await closedAfter(100), 7)
  })

  it('closes one that has been there for 30 s', async () => {
    const clock = holdClock()
    const sockets = await dial(await startTarpit(() => 0), 1)
    const closedAt = (ms) => ((clock.nowMs = ms), mock.timers.tick(100), closedOf(sockets))
    assert.deepEqual([await closedAt(29_999), await closedAt(30_000)], [0, 1])
  })

  it('closes one that has sent over 16 KiB, or has hung up', async () => {
    const [talking, leaving] = await dial(await startTarpit(() => 0), 2)
    talking.write(Buffer.alloc(16 * 1024))
    assert.equal(await closedOf([talking]), 0)
    talking.write('x')
    leaving.end()
    assert.equal(await closedOf([talking, leaving]), 2)
  })

  /** More than a test may have descriptors for. */
  function keptOf(tarpit, descriptors) {
    const socket = () => ({ on: () => socket(), resume() {}, destroy() {} })
    const kept = []
    for (const descriptor of descriptors) {
      tarpit.keepOrClose({ descriptor, divert: () => (kept.push(descriptor), socket()), close() {} })
    }
    tarpit.closeAll()
    return kept
  }

  it('keeps none in the upper half of the descriptors, and none where their number is unknown', () => {
    assert.deepEqual(keptOf(new Tarpit(() => 0, 1000), [-1, 499, 500]), [499])
    assert.deepEqual(keptOf(new Tarpit(() => 0, 0), [20]), [])
  })

  it('leaves no timer behind', () => {
    const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length
    const before = timers()
    assert.deepEqual([keptOf(new Tarpit(() => 0, 1000), [20]), timers()], [[20], before])
  })

  it('keeps 16,384, and as many again once those are gone', () => {
    const count = () => keptOf(new Tarpit(() => 0, 1000), Array(20_000).fill(20)).length
    assert.deepEqual([count(), count()], [16_384, 16_384])
  })
})
