import assert from 'node:assert/strict'
import { once } from 'node:events'
import { connect } from 'node:net'
import { certificate } from '../support/certificate.js'
import { bearer, http2Session, post, postHttp2, rawSocket, startPublic, TOKEN, watchRequests } from '../support/http.js'
import { prepare } from '../support/packets.js'
import { startHealthPort, startVerifier } from '../support/ports.js'
import { bringPackets, holdRests, turns, watchAccepts } from '../support/turns.js'
import { eventually } from '../support/waiting.js'

/** Opens connections while accounts are at work, until the port rests. It does so until `release()`. */
async function rest(url) {
  const { rests, release } = holdRests()
  while (rests.length === 0) {
    bringPackets(100)
    await rawSocket(url)
    await turns(3)
  }
  return { rests, release }
}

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
      const { release } = await rest(url)
      const [accepted, arrivals] = [watchAccepts(), watchRequests()]
      const answer = post(url)
      await eventually(() => accepted.length === 1)
      await turns(20)
      assert.deepEqual([accepted[0].bytesRead, arrivals.length], [0, 0])

      release()
      assert.equal((await answer).outcome, outcome)
    })
  }

  it('costs a rest of 3.2 ms, or 12.8 ms with TLS', async () => {
    const plain = await rest((await startPublic()).url)
    plain.release()
    const secure = await rest((await startPublic({ publicTls: certificate() })).url)
    // The first is too short to be taken by itself.
    assert.deepEqual([plain.rests, secure.rests], [[6], [12]])
  })

  it('may speak HTTP/2 after its wait', async () => {
    const { url, origin } = await startPublic({ publicTls: certificate() })
    const [{ release }, accepted] = [await rest(url), watchAccepts()]
    const answer = postHttp2(http2Session(origin))
    await eventually(() => accepted.length === 1)
    release()
    assert.equal((await answer).outcome, 'fulfilled')
  })

  it('is closed if too many wait, and its address has the most of them', async function () {
    // Other systems give loopback one address.
    if (process.platform !== 'linux') this.skip()
    const { url, port } = await startPublic({ publicMaxUnauthenticated: 4 })
    const [{ release }, accepted] = [await rest(url), watchAccepts()]
    const answer = post(url, bearer(TOKEN), prepare(), { localAddress: '127.0.0.2' })
    await eventually(() => accepted.length === 1)
    while (accepted.length < 6) await once(connect(port, '127.0.0.1').resume(), 'connect').then(() => turns(3))
    assert.deepEqual(
      accepted.map(({ destroyed }) => destroyed),
      [false, true, true, false, false, false],
    )
    release()
    assert.equal((await answer).outcome, 'fulfilled')
  })

  it('does no harm if it is reset while it waits', async () => {
    const { url } = await startPublic()
    const [{ release }, accepted] = [await rest(url), watchAccepts()]
    const socket = await rawSocket(url)
    await eventually(() => accepted.length === 1)
    socket.resetAndDestroy()
    release()
    await eventually(() => accepted[0].destroyed)
    assert.equal((await post(url)).outcome, 'fulfilled')
  })

  it('is closed with the port', async () => {
    const { url, app } = await startPublic()
    await rest(url)
    const [accepted, socket] = [watchAccepts(), await rawSocket(url)]
    await eventually(() => accepted.length === 1)
    await app.shutdown()
    await eventually(() => socket.destroyed)
  })

  it('makes no way for the packet that it brings itself', async () => {
    const { url } = await startPublic()
    const { rests, end } = holdRests()
    for (let packet = 0; packet < 30; packet++) await post(url).then(end)
    assert.deepEqual(rests, [])
  })
})
