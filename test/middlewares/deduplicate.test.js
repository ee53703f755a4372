import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { fulfill, prepare, read } from '../support/packets.js'
import { eventually } from '../support/waiting.js'

const data = randomBytes(32)
const remembering = (deduplicate = {}) => startConnector({ accounts: { alice: {}, bob: { deduplicate } } })

/** Sends the packets while all are in flight together. Gives how many reached the next hop, and the balances. */
async function sendTogether(packets) {
  const { alice, bob, admin } = await startConnector()
  const release = bob.holdReplies()
  const replies = Promise.all(packets.map((packet) => alice.send(packet)))
  await eventually(() => bob.received.length > 0)
  release()
  for (const { outcome } of await replies) assert.equal(outcome, 'fulfilled')
  return { forwarded: bob.received.length, ...(await admin.balances()) }
}

describe('deduplicate', () => {
  it('joins a repeat to the packet in flight, and books what each peer saw', async () => {
    const packet = prepare()
    assert.deepEqual(await sendTogether([packet, packet, packet]), { forwarded: 1, alice: '300', bob: '-100' })
  })

  it('joins a repeat only if it is no larger and expires no later', async () => {
    stopClock()
    for (const [change, forwarded] of [
      [{ amount: 99 }, 1],
      [{ expiresInMs: 9999 }, 1],
      [{ amount: 101 }, 2],
      [{ expiresInMs: 10_001 }, 2],
    ]) {
      assert.equal((await sendTogether([{ data }, { data, ...change }])).forwarded, forwarded)
    }
  })

  it('tells apart packets with one condition but other data or another destination', async () => {
    const packets = [
      prepare({ data }),
      prepare({ data: Buffer.concat([data, Buffer.of(1)]) }),
      prepare({ data, destination: 'test.connector.bob.x' }),
    ]
    assert.deepEqual(await sendTogether([...packets, ...packets]), { forwarded: 3, alice: '600', bob: '-300' })
  })

  it('remembers a finished packet only where the account asks for it', async () => {
    for (const [{ alice, bob, admin }, forwarded] of [
      [await startConnector(), 2],
      [await remembering(), 1],
    ]) {
      const packet = prepare()
      assert.deepEqual(await alice.send(packet), await alice.send(packet))
      assert.equal(bob.received.length, forwarded)
      assert.deepEqual(await admin.balances(), { alice: '200', bob: String(-100 * forwarded) })
    }
  })

  it('does not remember our own failure to send', async () => {
    const { alice, bob } = await remembering()
    const packet = prepare()
    bob.respond = () => Promise.reject(new Error('down'))
    assert.equal((await alice.send(packet)).outcome, 'F02')
    bob.respond = fulfill
    assert.equal((await alice.send(packet)).outcome, 'fulfilled')
  })

  it('forgets a packet after packetLifetime', async () => {
    const advance = stopClock()
    const { alice, bob } = await remembering({ packetLifetime: 100, cleanupInterval: 5 })
    // Held to maxHoldTime on its way out, the packet is still good when its entry has aged.
    const packet = prepare({ expiresInMs: 100_000 })
    await alice.send(packet)
    await alice.send(packet)
    assert.equal(bob.received.length, 1)
    advance(30_101)
    await eventually(async () => (await alice.send(packet)) && bob.received.length === 2)
  })

  for (const [bound, count, replySize] of [
    ['10,000 packets', 10_001, 0],
    ['16 MiB', 520, 32_767],
  ]) {
    it(`forgets the oldest past ${bound}`, async () => {
      stopClock()
      const { alice, bob } = await remembering()
      bob.respond = (packet) => fulfill(packet, Buffer.alloc(replySize))
      const packets = Array.from({ length: count }, () => prepare({ amount: 0 }))
      for (const packet of packets) await alice.dataHandler(packet)

      await alice.send(packets.at(-1))
      assert.equal(bob.received.length, count)
      await alice.send(packets[0])
      assert.equal(bob.received.length, count + 1)
    })
  }

  for (const [link, hop] of [
    ['takes time', () => new Promise(setImmediate)],
    ['calls straight back', () => undefined],
  ]) {
    it(`ends a routing loop over a link that ${link}`, async () => {
      const advance = stopClock()
      const { alice, bob, admin } = await startConnector({ minMessageWindow: 1 })
      const looped = []
      const sendBack = (packet) => looped.push(packet) && bob.dataHandler(packet)
      bob.respond = (packet) => hop()?.then(() => sendBack(packet)) ?? sendBack(packet)

      const reply = alice.dataHandler(prepare({ expiresInMs: 100 }))
      await eventually(() => looped.length > 0)
      advance(100)
      assert.equal(read(await reply).code, 'R00')
      assert.equal(bob.received.length, 1)
      const { balance, pendingIncoming, pendingOutgoing } = (await admin.get('/balance')).accounts.bob
      assert.deepEqual([balance, pendingIncoming, pendingOutgoing], ['0', '0', '0'])
    })
  }
})
