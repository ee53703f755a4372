import assert from 'node:assert/strict'
import { setImmediate as nextTurn } from 'node:timers/promises'
import RealPlugin from 'ilp-plugin-btp'
import { gatherBtpWrites } from '#built/src/extensions/btp-writes.js'
import { btpLink, btpPeer } from '../support/btp.js'
import { fulfill } from '../support/packets.js'
import { cleanUp } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'

describe('gathering the writes of ilp-plugin-btp', () => {
  /** Sends packets to a listener that answers them all at `release`. */
  async function sendHeld(count) {
    const link = await btpLink()
    const listener = new RealPlugin(link.listening)
    gatherBtpWrites(listener)
    cleanUp(() => listener.disconnect())
    const held = deferred()
    let arrived = 0
    listener.registerDataHandler(async (packet) => {
      arrived++
      await held.promise
      return fulfill(packet)
    })
    const peer = await btpPeer(link.dialling)
    await Promise.all([listener.connect(), peer.connect()])

    const outcomes = Promise.all(Array.from({ length: count }, async () => (await peer.send()).outcome))
    await eventually(() => arrived === count)
    async function release() {
      held.resolve()
      await new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve)))
    }
    return { listener, socket: listener._incomingWs._socket, release, outcomes }
  }

  it('holds the frames of one turn, and sends them at its end', async () => {
    const { socket, release, outcomes } = await sendHeld(20)
    await release()
    assert.equal(socket.writableCorked, 1)
    assert.ok(socket.writableLength > 20 * 32)
    await nextTurn()
    assert.equal(socket.writableCorked, 0)
    assert.deepEqual(await outcomes, Array(20).fill('fulfilled'))
  })

  it('sends what it holds before the plugin disconnects', async () => {
    const { listener, release, outcomes } = await sendHeld(3)
    await release()
    await listener.disconnect()
    assert.deepEqual(await outcomes, Array(3).fill('fulfilled'))
  })
})
