import assert from 'node:assert/strict'
import { once } from 'node:events'
import { PacketWatch } from '#built/src/core/packet-watch.js'
import { Feed } from '#built/src/explorer/feed.js'
import { parseReply, Prepare, Refusal } from '#built/src/kit/index.js'
import { fulfill, prepare, reject } from '../support/packets.js'
import { cleanUp } from '../support/resources.js'

const PACKET = prepare({ amount: '18446744073709551615' })
const FULFILL = parseReply(fulfill(PACKET))

/** A feed whose clock ticks only when told to. */
function createFeed(relations = { alice: 'child', bob: 'child' }) {
  const timers = new Set()
  const { setInterval, clearInterval } = globalThis
  cleanUp(() => Object.assign(globalThis, { setInterval, clearInterval }))
  globalThis.setInterval = (callback) => timers.add(callback) && callback
  globalThis.clearInterval = (callback) => timers.delete(callback)

  const all = Object.entries(relations).map(([id, relation]) => ({
    id,
    info: { relation, assetCode: 'USD', assetScale: 2 },
    link: { isConnected: () => !id.startsWith('down') },
  }))
  const accounts = { ownAddress: 'test.connector', all: () => [...all], find: (id) => all.find((one) => one.id === id) }
  const watch = new PacketWatch()
  const feed = new Feed({ accounts, watch, router: { size: 0 } })

  return {
    feed,
    watch,
    timers,
    tick: () => timers.forEach((callback) => callback()),
    addWatcher: (filter) => feed.addWatcher({ outcome: 'all', search: '', ...filter }).setEncoding('utf8'),
    show(sourceId, reply = FULFILL, times = 1) {
      const packet = Object.assign(Prepare.parse(PACKET), { onward: { accountId: 'bob', amount: 7n } })
      for (let count = 0; count < times; count++) watch.show(sourceId, packet, reply, 1)
    },
  }
}

const ticksIn = (watcher) => [...(watcher.read() ?? '').matchAll(/^data: (.*)$/gm)].map(([, data]) => JSON.parse(data))

describe("the explorer's feed", () => {
  it('has a timer and sees packets only while someone watches', async () => {
    const { addWatcher, watch, timers } = createFeed()
    const state = () => [watch.isActive, timers.size]
    assert.deepEqual(state(), [false, 0])
    const watchers = [addWatcher(), addWatcher()]
    await once(watchers[0].destroy(), 'close')
    assert.deepEqual(state(), [true, 1])
    await once(watchers[1].destroy(), 'close')
    assert.deepEqual(state(), [false, 0])
  })

  it("tells of a packet's route and exact amounts, and of nothing that it carries", () => {
    const { addWatcher, show, tick } = createFeed()
    const watcher = addWatcher()
    show('alice', new Refusal('R00', 'packet expired.', Buffer.from('private')))
    tick()
    const [{ atMs, ...packet }] = ticksIn(watcher)[0].packets
    assert.equal(typeof atMs, 'number')
    assert.deepEqual(packet, {
      destination: 'test.connector.bob',
      from: { accountId: 'alice', amount: '18446744073709551615', assetCode: 'USD', assetScale: 2 },
      to: { accountId: 'bob', amount: '7', assetCode: 'USD', assetScale: 2 },
      durationMs: 1,
      reject: { code: 'R00', triggeredBy: 'test.connector', message: 'packet expired.' },
    })
  })

  it('counts every packet of a flood, and samples it without losing a rare reject or a filtered account', () => {
    const { addWatcher, show, tick } = createFeed()
    const [everything, filtered] = [addWatcher(), addWatcher({ search: 'removed' })]
    show('alice', FULFILL, 25_000)
    show('alice', parseReply(reject('T02')))
    show('removed')
    show('alice', FULFILL, 25_000)
    tick()

    const [{ totals, matched, packets }] = ticksIn(everything)
    assert.deepEqual([totals.fulfilled, totals.rejects, matched], [50_001, [['T02', 1]], 50_002])
    assert.deepEqual([packets.length, packets.filter(({ reject }) => reject).length], [31, 1])
    const [narrow] = ticksIn(filtered)
    assert.deepEqual([narrow.packets.map(({ from }) => from.accountId), narrow.totals], [['removed'], totals])
  })

  it('skips ticks for a watcher that lags, and drops one that has stopped reading', () => {
    const { addWatcher, show, tick } = createFeed()
    const [prompt, lagging, stalled] = [addWatcher(), addWatcher(), addWatcher()]
    const run = (ticks) => {
      for (let count = 0; count < ticks; count++) {
        show('alice', FULFILL, 100)
        tick()
        assert.equal(ticksIn(prompt).length, 1)
        assert.ok(stalled.readableLength < 80_000)
      }
    }
    run(25)
    assert.ok(ticksIn(lagging).length < 25)
    run(25)
    assert.deepEqual([lagging.destroyed, stalled.destroyed], [false, true])
  })

  it('takes 16 watchers, and another once one has left', async () => {
    const { addWatcher } = createFeed()
    const [first] = Array.from({ length: 16 }, () => addWatcher())
    assert.throws(addWatcher, { status: 503 })
    await once(first.destroy(), 'close')
    assert.ok(addWatcher().readable)
  })

  it('pictures peers and the busiest children, holds them still, and sums up the rest', () => {
    const children = Array.from({ length: 20 }, (_, index) => [`c${index}`, 'child'])
    const { addWatcher, show, tick } = createFeed({ ...Object.fromEntries(children), down1: 'child', down2: 'peer' })
    const watcher = addWatcher()
    const survey = (loads) => {
      for (const [id, times] of loads) show(id, FULFILL, times)
      tick()
      const { neighbours, others } = ticksIn(watcher)[0].surroundings
      return [neighbours.map(({ id }) => id).join(), others.count, others.disconnected, others.incoming > 0]
    }
    const busy = children.slice(12).map(([id]) => [id, 10])
    const picture = 'c12,c13,c14,c15,c16,c17,c18,c19,down2'
    assert.deepEqual(survey(busy), [picture, 13, 1, false])
    assert.deepEqual(survey([...busy, ['c0', 25]]), [picture, 13, 1, true])
    assert.match(survey([...busy, ['c0', 1000]])[0], /^c0,/)
  })
})
