import assert from 'node:assert/strict'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Feed } from '#built/src/routing/ccp/feed.js'
import { OwnRoutes } from '#built/src/routing/own-routes.js'
import { Router } from '#built/src/routing/router.js'
import { seededRandom } from '../support/random.js'
import { cleanUp } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const OWN = 'test.b.b'
const ACCOUNTS = {
  kid: { relation: 'child' },
  east: { relation: 'peer' },
  west: { relation: 'peer' },
  up: { relation: 'parent' },
  liked: { relation: 'parent', routePolicy: { preference: 1 } },
}
const IDS = Object.keys(ACCOUNTS)
const rank = (id) => ['parent', 'peer', 'child'].indexOf(ACCOUNTS[id].relation)
const isUnder = (prefix, outer) => prefix.startsWith(`${outer}.`)
const shown = (route) => route && `${route.nextHop}|${route.path}`
const auth = Buffer.alloc(32)

function startRouter() {
  const router = new Router('test')
  cleanUp(() => router.close())
  const own = new OwnRoutes(router, { defaultRoute: '', routes: [] })
  for (const id of IDS) own.setAccount(id, ACCOUNTS[id])
  own.setOwnAddress(OWN)
  return { router, own, feeds: Object.fromEntries(IDS.map((id) => [id, new Feed(router, id)])) }
}

/** Works out both tables from nothing. */
function modelOf({ learned, statics, connected }) {
  const table = new Map([OWN, `${OWN}.kid`].map((prefix, at) => [prefix, { nextHop: ['', 'kid'][at], path: '' }]))
  for (const [prefix, routes] of statics) {
    const [best] = routes.toSorted(
      (a, b) => connected.has(b.peerId) - connected.has(a.peerId) || b.priority - a.priority,
    )
    if (best) table.set(prefix, { nextHop: best.peerId, path: '', shields: !best.allowMoreSpecific })
  }
  const offers = IDS.flatMap((id) => [...learned[id]].map(([prefix, hops]) => ({ id, prefix, hops })))
  const score = ({ id, hops }) => 100 * (id === 'liked') + 10 * rank(id) - hops.length
  for (const { id, prefix, hops } of offers.sort((a, b) => score(b) - score(a) || a.id.localeCompare(b.id))) {
    const isShielded = [...table].some(([outer, { shields }]) => shields && isUnder(prefix, outer))
    if (table.has(prefix) || isShielded || isUnder(prefix, OWN) || hops.includes(OWN)) continue
    table.set(prefix, { nextHop: id, path: hops.join(' ') })
  }

  const announced = new Map()
  for (const [prefix, route] of [...table].sort(([a], [b]) => a.length - b.length)) {
    const covers = ([outer, { nextHop }]) =>
      isUnder(prefix, outer) && nextHop !== '' && route.nextHop !== '' && rank(nextHop) >= rank(route.nextHop)
    if (!isUnder(prefix, OWN) && ![...announced].some(covers)) announced.set(prefix, route)
  }
  return { table, announced }
}

describe('Router', () => {
  it('chooses and announces what a model that starts from nothing does', async () => {
    const below = (prefixes) => prefixes.flatMap((prefix) => [`${prefix}.a`, `${prefix}.b`])
    const prefixes = [below(['test']), below(below(['test'])), below(below(below(['test'])))].flat()
    for (let seed = 0; seed < 25; seed++) {
      const { between, pick } = seededRandom(seed)
      const { router, own, feeds } = startRouter()
      const learned = Object.fromEntries(IDS.map((id) => [id, new Map()]))
      const state = { learned, statics: new Map(), connected: new Set() }
      const announce = (id, prefix) => {
        const path = Array.from({ length: between(1, 4) }, () => pick(['test.x', 'test.y', 'test.z', 'test.w', OWN]))
        learned[id].set(prefix, path)
        feeds[id].announce({ prefix, path, auth })
      }
      const withdraw = (id, prefix) => {
        learned[id].delete(prefix)
        feeds[id].withdraw(prefix)
      }
      const lose = (id) => {
        learned[id].clear()
        feeds[id].retire()
        feeds[id] = new Feed(router, id)
      }
      const toggle = (id) => own.setConnected(id, !state.connected.delete(id) && Boolean(state.connected.add(id)))
      const setStatic = (_, prefix) => {
        const route = () => ({ peerId: pick(IDS), priority: between(0, 2), allowMoreSpecific: pick([true, false]) })
        state.statics.set(prefix, Array.from({ length: pick([0, 0, 0, 1, 2]) }, route))
        own.setStatic('api', prefix, state.statics.get(prefix))
      }

      for (let round = 0; round < 60; round++) {
        for (let steps = between(1, 5); steps > 0; steps--)
          pick([announce, announce, announce, announce, withdraw, lose, toggle, setStatic])(pick(IDS), pick(prefixes))
        const { table, announced } = modelOf(state)
        await nextTurn()
        await eventually(() => {
          router.damper.tick()
          for (const prefix of prefixes) {
            assert.equal(shown(router.chosenFor(prefix)), shown(table.get(prefix)), `seed ${seed}: ${prefix}`)
            assert.equal(shown(router.log.get(prefix)?.route), shown(announced.get(prefix)), `seed ${seed}: ${prefix}`)
          }
        })
      }
    }
  })

  it('announces a path that keeps growing as withdrawn for a moment, but goes on using it', async () => {
    const { router, feeds } = startRouter()
    const isAnnounced = () => router.log.get('test.a').route !== undefined
    const seen = [1, 2, 3, 4].map((length) => {
      feeds.east.announce({ prefix: 'test.a', path: Array(length).fill('test.x'), auth })
      return isAnnounced()
    })
    assert.deepEqual(seen, [true, true, true, false])
    assert.equal(router.match('test.a.1').nextHop, 'east')
    await eventually(isAnnounced)
  })

  it('watches 10,000 prefixes for growing paths, and announces further ones as they are', () => {
    const { router, feeds } = startRouter()
    for (const length of [1, 2, 3, 4]) {
      for (let at = 1; at <= 10_001; at++)
        feeds.east.announce({ prefix: `test.n${at}`, path: Array(length).fill('test.x'), auth })
    }
    const isAnnounced = (at) => router.log.get(`test.n${at}`).route !== undefined
    assert.deepEqual([10_000, 10_001].map(isAnnounced), [false, true])
  })

  it("keeps 1 MiB of a peer's prefixes and paths, or 256 characters for each of maxPrefixes", () => {
    for (const [maxPrefixes, kept] of [
      [2000, 1024],
      [8000, 2000],
    ]) {
      const feed = new Feed(startRouter().router, 'east', { maxPrefixes })
      const route = (at) => ({ prefix: `test.${at}`.padEnd(24, 'p'), path: ['test.'.padEnd(1000, 'x')], auth })
      for (let at = 0; at < kept; at++) feed.announce(route(at))
      assert.equal(feed.hasOverflowed, false)
      feed.announce(route(kept))
      assert.deepEqual([feed.size, feed.hasOverflowed], [kept, true])
    }
  })
})
