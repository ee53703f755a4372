import assert from 'node:assert/strict'
import { Mode } from 'ilp-protocol-ccp'
import { account } from '../support/connector.js'
import { reject } from '../support/packets.js'
import { deferred, eventually } from '../support/waiting.js'
import { announceAll, numbered, startPeering } from './speaker.js'

const DATA_LIMIT = 32_767
const assertAllFit = ({ updates }) => assert.ok(updates.every(({ size }) => size <= DATA_LIMIT))

describe('announcing routes', () => {
  it('passes on a path that changes through the same next hop', async () => {
    const { east, west } = await startPeering({ east: {}, west: {} })
    for (const hop of ['test.x', 'test.y']) {
      await east.announce([['test.a', hop]])
      await eventually(() => assert.deepEqual(west.table.get('test.a').path, ['test.connector', 'test.east', hop]))
    }
  })

  it('passes on 100,000 routes in full packets', async function () {
    this.timeout(90_000)
    const { east, west } = await startPeering({ east: {}, west: {} })
    await announceAll(east, numbered(100_000))
    await eventually(() => west.table.size === 100_001, 60_000)
    assertAllFit(west)
    assert.ok(west.updates.filter(({ size }) => size > 0.95 * DATA_LIMIT).length > 100)
  })

  it('fits the longest prefixes and paths, and withdraws a route that has outgrown a packet', async () => {
    const { east, west, hopOf } = await startPeering({ east: {}, west: {} })
    const long = (name, length = 1023) => `${name}.`.padEnd(length, 'x')
    const prefixes = numbered(40).map((name) => long(name))
    const routes = prefixes.map((prefix, count) => [prefix, ...numbered(count % 30).map((name) => long(name))])
    await announceAll(east, [...routes, 'test.huge'], 1)
    await west.knows([...prefixes, 'test.huge'])

    await east.announce([['test.huge', ...numbered(31).map((name) => long(name)), long('test.last', 850)]])
    await west.knows(prefixes)
    assert.equal(await hopOf('test.huge'), 'east')
    east.plugin.setConnected(false)
    await west.knows([])
    assertAllFit(west)
  })

  it('sends heartbeats, even after a break in the link that nobody saw, until the peer goes idle', async () => {
    const { east, admin } = await startPeering(
      { east: {} },
      { routeBroadcastInterval: 50, routeCleanupInterval: 600_000 },
    )
    await eventually(() => east.updates.length >= 2)
    const { newRoutes, fromEpochIndex, toEpochIndex, holdDownTime } = east.updates[1]
    assert.deepEqual([newRoutes, fromEpochIndex, toEpochIndex, holdDownTime], [[], 1, 1, 45_000])

    let checks = 0
    east.plugin.isConnected = () => ++checks > 2
    east.updates.length = 0
    await eventually(() => east.updates.length > 0)
    await east.listen({ mode: Mode.MODE_IDLE })
    assert.equal((await admin.get('/routing')).peers.east.send.mode, 'IDLE')
  })

  it('retries an update that is rejected or lost', async () => {
    const { east, west } = await startPeering({ east: {}, west: {} })
    await west.knows([])
    const faults = [() => reject('T00'), () => Promise.reject(new Error('lost'))]
    west.plugin.respondToPeer = (packet) => faults.shift()?.() ?? west.hear(packet)
    await east.announce(['test.a'])
    await west.knows(['test.a'])
    assert.equal(faults.length, 0)
  })

  it('lets a dead peer delay no other', async () => {
    const { dead, east, west } = await startPeering({ dead: {}, east: {}, west: {} })
    await dead.knows([])
    let unanswered = 0
    dead.plugin.respondToPeer = (packet) => {
      if (packet.includes('peer.route.update')) unanswered++
      return deferred().promise
    }
    for (const count of [1, 2, 3]) {
      await east.announce(numbered(count))
      await west.knows(numbered(count))
    }
    assert.equal(unanswered, 1)
  })

  it('compacts the log, and gives a peer that is behind it the table under a new id', async () => {
    const { east, west, admin } = await startPeering({ east: {}, west: {} })
    await announceAll(east, [...numbered(3000), 'test.kept'])
    await west.knows([...numbered(3000), 'test.kept'])
    const { routingTableId } = west.updates.at(-1)
    await west.listen({ mode: Mode.MODE_IDLE })
    await east.withdraw(numbered(1500))
    await east.withdraw(numbered(1500, 1500))
    await eventually(async () => (await admin.get('/routing')).routingLog.length <= 2002)

    await west.listen()
    await west.knows(['test.kept'])
    assert.notEqual(west.updates.at(-1).routingTableId, routingTableId)
  })

  it('starts afresh with an account that comes back under other rules', async () => {
    const { app, east, west } = await startPeering({ east: {}, west: {} })
    await east.announce(['test.a'])
    await west.knows(['test.a'])
    await app.removePlugin('west')
    await app.addPlugin('west', account({ relation: 'parent', plugin: west.plugin }))
    await west.listen()
    await west.knows([])
  })

  it('is off both ways without routeBroadcastEnabled', async () => {
    const { east } = await startPeering({ east: {} }, { routeBroadcastEnabled: false })
    assert.equal((await east.listen()).outcome, 'F00')
    assert.equal((await east.send(east.update(['test.a']))).outcome, 'F00')
    assert.deepEqual([east.controls, east.updates], [[], []])
  })
})
