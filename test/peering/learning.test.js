import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { deserializeIlpPrepare, serializeIlpPrepare } from 'ilp-packet'
import { serializeIldcpResponse } from 'ilp-protocol-ildcp'
import { createApp } from '#built/src/index.js'
import { adminClient } from '../support/admin-client.js'
import { account } from '../support/connector.js'
import { reject } from '../support/packets.js'
import { cleanUp, freePort } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { fakeSpeaker, NO_TABLE, startPeering } from './speaker.js'

describe('learning routes', () => {
  it('never overrides our address space or a configured route', async () => {
    const { east, west, hopOf } = await startPeering(
      { east: {}, west: {}, bob: { relation: 'child' } },
      { routes: [{ targetPrefix: 'test.far', peerId: 'bob' }] },
    )
    const ours = ['test.connector', 'test.connector.bob', 'test.connector.bob.wallet', 'test.connector.nobody']
    await east.announce([...ours, 'test.far', 'test.far.away', 'test.fine', 'test', 'g.other', 'peer.config'])
    for (const address of ['test.connector.bob.wallet.1', 'test.far.1', 'test.far.away.1'])
      assert.equal(await hopOf(address), 'bob')
    for (const address of ['test.connector.nobody', 'test.else', 'g.other']) assert.equal(await hopOf(address), 'F02')
    await west.knows(['test.far', 'test.fine'])
  })

  it("expires a silent peer's routes at its hold-down time, and withdraws them onward", async () => {
    const { east, west, hopOf } = await startPeering({ east: {}, west: {} })
    await east.announce(['test.a'])
    await west.knows(['test.a'])
    await east.announce([], { holdDownTime: 30 })
    await west.knows([])
    assert.equal(await hopOf('test.a'), 'F02')
  })

  it('lets a heartbeat extend the hold-down time', async () => {
    const { east, west, hopOf } = await startPeering({ east: {}, west: {} })
    const heartbeat = { fromEpochIndex: 1, toEpochIndex: 1 }
    await Promise.all([east.announce(['test.a'], { holdDownTime: 30 }), east.announce([], heartbeat)])
    await west.announce(['test.b'], { holdDownTime: 60 })
    await eventually(async () => (await hopOf('test.b')) === 'F02')
    assert.equal(await hopOf('test.a'), 'east')
  })

  it('drops the old routes of a peer with a new table id', async () => {
    const { east, west, hopOf } = await startPeering({ east: {}, west: {} })
    await east.announce(['test.old', 'test.both'])
    await west.knows(['test.old', 'test.both'])
    Object.assign(east, { tableId: randomUUID(), epoch: 0 })
    await east.announce(['test.new', 'test.both'])
    assert.deepEqual([await hopOf('test.old'), await hopOf('test.both')], ['F02', 'east'])
    await west.knows(['test.new', 'test.both'])
  })

  it('asks for a resync after an epoch gap', async () => {
    const { east, hopOf } = await startPeering({ east: {} })
    await east.announce(['test.a'])
    await east.announce(['test.c'], { fromEpochIndex: 2, toEpochIndex: 3 })
    await eventually(() =>
      east.controls.some((c) => c.lastKnownRoutingTableId === east.tableId && c.lastKnownEpoch === 1),
    )
    assert.equal(await hopOf('test.c'), 'F02')
    await east.announce(['test.b', 'test.c'], { fromEpochIndex: 1, toEpochIndex: 3 })
    await east.announce([], { fromEpochIndex: 0, toEpochIndex: 1, withdrawnRoutes: ['test.c'] })
    assert.equal(await hopOf('test.c'), 'east')
  })

  it('drops a path that holds our address, and the route that it replaces', async () => {
    const { east, hopOf } = await startPeering({ east: {} })
    await east.announce(['test.a', ['test.b', 'test.connector2']])
    await east.announce([['test.a', 'test.connector', 'test.a']])
    assert.deepEqual([await hopOf('test.a'), await hopOf('test.b')], ['F02', 'east'])
  })

  it('fails over at once on a disconnect, and asks anew on return', async () => {
    const { east, west, hopOf } = await startPeering({ east: {}, west: {} })
    await east.announce(['test.a'])
    await west.announce([['test.a', 'test.x']])
    assert.equal(await hopOf('test.a'), 'east')
    east.plugin.setConnected(false)
    assert.equal(await hopOf('test.a'), 'west')
    east.controls.length = 0
    east.plugin.setConnected(true)
    await eventually(() => east.controls[0]?.lastKnownRoutingTableId === NO_TABLE)
  })

  it('repeats a request that was refused', async () => {
    const { east } = await startPeering({ east: {} })
    let requests = 0
    east.plugin.respondToPeer = (packet) => {
      if (packet.includes('peer.route.control')) requests++
      return reject('T00')
    }
    east.plugin.setConnected(true)
    await eventually(() => requests >= 2)
  })

  it('refuses an update that is cut short or overstates a count, and applies none of it', async () => {
    const { east, hopOf } = await startPeering({ east: {} })
    const fields = deserializeIlpPrepare(east.update(['test.a']))
    const outcomeOf = async (data) => (await east.send(serializeIlpPrepare({ ...fields, data }))).outcome
    for (let size = 0; size < fields.data.length; size++)
      assert.equal(await outcomeOf(fields.data.subarray(0, size)), 'F01')
    const header = fields.data.subarray(0, 32 + 1 + 'test.east'.length)
    assert.equal(await outcomeOf(Buffer.concat([header, Buffer.from('04ffffffff0100', 'hex')])), 'F01')
    assert.equal(await hopOf('test.a'), 'F02')
    assert.equal(await outcomeOf(fields.data), 'fulfilled')
  })

  it('builds the same table whether CCP or the ILDCP reply comes first', async () => {
    async function tablesWhen(isCcpFirst) {
      const [up, address, adminApiPort] = [fakeSpeaker('up'), deferred(), await freePort()]
      up.plugin.respondToPeer = (packet) => (packet.includes('peer.config') ? address.promise : up.hear(packet))
      const accounts = { up: account({ relation: 'parent', plugin: up.plugin }), bob: account() }
      const app = createApp({ backend: 'one-to-one', logLevel: 'silent', adminApi: true, adminApiPort, accounts })
      cleanUp(() => app.shutdown())
      const started = app.listen()
      const speak = async () => {
        await up.listen()
        await up.announce(['test.a', 'test.connector.bob.x', ['test.loop', 'test.connector']])
      }
      await eventually(() => up.plugin.connected)
      if (isCcpFirst) await speak()
      address.resolve(serializeIldcpResponse({ clientAddress: 'test.connector', assetCode: 'USD', assetScale: 2 }))
      await started
      if (!isCcpFirst) await speak()
      await up.knows([])
      const { localRoutingTable, forwardingRoutingTable } = await adminClient(adminApiPort).get('/routing')
      return { localRoutingTable, forwardingRoutingTable }
    }
    const tables = await tablesWhen(true)
    assert.deepEqual(tables, await tablesWhen(false))
    assert.deepEqual(Object.keys(tables.localRoutingTable), ['test', 'test.a', 'test.connector', 'test.connector.bob'])
  })
})
