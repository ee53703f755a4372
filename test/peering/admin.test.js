import assert from 'node:assert/strict'
import { temporaryFolder } from '../support/resources.js'
import { announceAll, numbered, startPeering } from './speaker.js'

const PEERS = { east: {}, west: {}, other: {} }
const setByApi = async (admin) =>
  (await admin.get('/routes?source=api')).routes.map((r) => `${r.peerId} ${r.priority}`).sort()

describe('the admin routes for routing', () => {
  it('store a route, announce it at once, and keep it across a restart until it is deleted', async () => {
    const options = { storePath: temporaryFolder() }
    const first = await startPeering(PEERS, options)
    for (const prefix of ['test.far', 'test.gone']) await first.admin.put(`/routes/${prefix}`, { peerId: 'east' })
    await first.west.knows(['test.far', 'test.gone'])
    await first.admin.request('DELETE', '/routes/test.gone')
    await first.west.knows(['test.far'])
    await first.app.shutdown()

    const second = await startPeering(PEERS, options)
    assert.deepEqual([await second.hopOf('test.far'), await second.hopOf('test.gone')], ['east', 'F02'])
    await second.west.knows(['test.far'])
  })

  it('replace the route with the same account or the same priority', async () => {
    const { admin, hopOf } = await startPeering(PEERS)
    const put = (peerId, priority) => admin.put('/routes/test.far', { peerId, priority })
    await put('east')
    await put('west', 2)
    await put('east', 3)
    assert.deepEqual(await setByApi(admin), ['east 3', 'west 2'])
    await put('other', 3)
    assert.deepEqual(await setByApi(admin), ['other 3', 'west 2'])
    await admin.request('DELETE', '/routes/test.far?peerId=other')
    assert.equal(await hopOf('test.far'), 'west')
  })

  it('refuse what is wrong', async () => {
    const { admin } = await startPeering(PEERS, { routes: [{ targetPrefix: 'test.fixed', peerId: 'east' }] })
    for (const [status, ...request] of [
      [400, 'PUT', '/routes/test.a', { peerId: 'nobody' }],
      [400, 'PUT', '/routes/test.a', { peerId: 'east', priority: 1.5 }],
      [400, 'PUT', '/routes/test..a', { peerId: 'east' }],
      [400, 'PUT', '/routes/peer.config', { peerId: 'east' }],
      [404, 'DELETE', '/routes/test.a'],
      [409, 'DELETE', '/routes/test.fixed'],
      [400, 'GET', '/routes?limit=0'],
      [400, 'GET', '/routing/explain'],
    ])
      assert.equal((await admin.request(...request)).status, status, JSON.stringify(request))
    assert.deepEqual(await setByApi(admin), [])
  })

  it('explain the choice', async () => {
    const { admin, east, west, other } = await startPeering(PEERS)
    await east.announce(['test.a.b'])
    await west.announce([['test.a.b', 'test.x']])
    await other.announce(['test.a'])
    const explain = async (destination) => {
      const { chosen, others } = await admin.get(`/routing/explain?destination=${destination}`)
      return [chosen?.peerId, ...others.map(({ peerId, reason }) => `${peerId}: ${reason}`)]
    }
    assert.deepEqual(await explain('test.a.b.c'), [
      'east',
      'west: it has a longer path',
      'other: a longer prefix matches',
    ])
    await admin.put('/routes/test.a', { peerId: 'west' })
    assert.deepEqual(await explain('test.a.b.c'), [
      'west',
      'east: it lies under the static route for test.a',
      'west: it lies under the static route for test.a',
      'other: a static route comes first',
    ])
    assert.deepEqual(await explain('test.nowhere'), [undefined])
  })

  it('give a large table whole, or in pages that add up to it', async () => {
    const { admin, east } = await startPeering(PEERS)
    await announceAll(east, numbered(5000))
    assert.deepEqual(await setByApi(admin), [])
    for (const [path, itemsOf] of [
      ['/routes', ({ routes }) => routes],
      ['/routing', ({ localRoutingTable }) => Object.entries(localRoutingTable)],
    ]) {
      const pages = [await admin.get(`${path}?limit=2000`)]
      while (pages.at(-1).next) pages.push(await admin.get(`${path}?limit=2000&after=${pages.at(-1).next}`))
      assert.deepEqual(
        pages.map((page) => itemsOf(page).length),
        [2000, 2000, 1002],
      )
      assert.deepEqual(pages.flatMap(itemsOf), itemsOf(await admin.get(path)))
    }
  })
})
