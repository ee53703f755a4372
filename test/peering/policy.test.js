import assert from 'node:assert/strict'
import { eventually } from '../support/waiting.js'
import { numbered, startPeering } from './speaker.js'

describe('route policy', () => {
  it('accepts and announces only what is listed', async () => {
    const { east, west, all, hopOf } = await startPeering({
      east: { routePolicy: { accept: ['test.a', 'test.b'] } },
      west: { routePolicy: { announce: ['test.connector', 'test.a.x'] } },
      all: {},
    })
    await east.announce(['test.a', 'test.a.x', 'test.ab', 'test.b.1', 'test.b.1.covered'])
    assert.equal(await hopOf('test.ab'), 'F02')
    await west.knows(['test.a.x'])
    await all.knows(['test.a', 'test.a.x', 'test.b.1'])
  })

  it('turns away routes past maxPrefixes with an alert, and asks for them when there is room', async () => {
    const { east, west, admin } = await startPeering({ east: { routePolicy: { maxPrefixes: 3 } }, west: {} })
    await east.announce(numbered(5))
    await west.knows(numbered(3))
    const { alerts } = await admin.get('/alerts')
    assert.deepEqual(
      alerts.map(({ accountId }) => accountId),
      ['east'],
    )
    assert.match(alerts[0].message, /maxPrefixes \(3\)/)

    await east.withdraw(numbered(2))
    await eventually(() =>
      east.controls.some((c) => c.lastKnownRoutingTableId === east.tableId && c.lastKnownEpoch === 0),
    )
    await east.announce(numbered(3, 2), { fromEpochIndex: 0 })
    await west.knows(numbered(3, 2))
  })

  it('prefers by preference, then relation, path length and id', async () => {
    const order = {
      liked: { relation: 'parent', routePolicy: { preference: 1 } },
      kid: { relation: 'child', receiveRoutes: true },
      short: {},
      a: {},
      b: {},
      up: { relation: 'parent' },
    }
    const network = await startPeering(order)
    const ids = Object.keys(order)
    for (const id of ids.toReversed())
      await network[id].announce([['test.far', ...numbered(['short', 'up'].includes(id) ? 0 : 2)]])
    for (const id of ids) {
      assert.equal(await network.hopOf('test.far'), id)
      await network[id].withdraw(['test.far'])
    }
  })
})

describe('static routes', () => {
  it('use the backup while the first choice is disconnected, and never a learned route', async () => {
    const routes = [
      { targetPrefix: 'test.far', peerId: 'west' },
      { targetPrefix: 'test.far', peerId: 'east', priority: 5 },
    ]
    const { east, west, other, hopOf } = await startPeering({ east: {}, west: {}, other: {} }, { routes })
    await other.announce(['test.far'])
    assert.equal(await hopOf('test.far'), 'east')
    east.plugin.setConnected(false)
    assert.equal(await hopOf('test.far'), 'west')
    west.plugin.setConnected(false)
    assert.equal(await hopOf('test.far'), 'T01')
    west.plugin.setConnected(true)
    east.plugin.setConnected(true)
    assert.equal(await hopOf('test.far'), 'east')
  })

  it('shield nothing with allowMoreSpecific, or for a bare scheme', async () => {
    const routes = [
      { targetPrefix: 'test', peerId: 'west' },
      { targetPrefix: 'test.far', peerId: 'west', allowMoreSpecific: true },
    ]
    const { east, hopOf } = await startPeering({ east: {}, west: {} }, { routes })
    await east.announce(['test.a', 'test.far', 'test.far.away'])
    const hops = await Promise.all(['test.a', 'test.b', 'test.far', 'test.far.away'].map(hopOf))
    assert.deepEqual(hops, ['east', 'west', 'west', 'east'])
  })
})
