import assert from 'node:assert/strict'
import { createApp } from '#built/src/index.js'
import { account } from '../support/connector.js'
import { FakePlugin } from '../support/fake-plugin.js'
import { seededRandom } from '../support/random.js'
import { cleanUp } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { Speaker } from './speaker.js'

const SIZE = 200
const ISLAND = 10
const addressOf = (node) => `test.n${node}`

/** One end of an in-memory link. */
class End extends FakePlugin {
  connected = true

  async sendData(packet) {
    await new Promise(setImmediate)
    if (!this.connected || !this.other.dataHandler) throw new Error('the link is down')
    return this.other.dataHandler(packet)
  }
}

/** A random tree with further links across it. The first few nodes are a ring of their own. */
function randomLinks(random) {
  const pairs = new Map()
  const join = (a, b) => a === b || pairs.set(`${Math.min(a, b)} ${Math.max(a, b)}`, [a, b])
  for (let node = 0; node < ISLAND; node++) join(node, (node + 1) % ISLAND)
  for (let node = ISLAND; node < SIZE; node++) join(node, random.between(node === ISLAND ? 0 : ISLAND, node - 1))
  for (let extra = 0; extra < 60; extra++) join(random.between(0, SIZE - 1), random.between(0, SIZE - 1))
  return [...pairs.values()].map((nodes) => {
    const ends = [new End(), new End()]
    ends.forEach((end, side) => (end.other = ends[1 - side]))
    return { nodes, ends }
  })
}

/** Each node has a user, which is told its routes and takes its packets. */
async function startNode(node, links) {
  const plugin = new FakePlugin()
  const user = Object.assign(new Speaker('test.user', (packet) => plugin.send(packet)), { plugin })
  plugin.respondToPeer = (packet) => user.hear(packet)
  const accounts = { user: account({ plugin, sendRoutes: true }) }
  for (const { nodes, ends } of links) {
    const side = nodes.indexOf(node)
    if (side >= 0) accounts[`n${nodes[1 - side]}`] = account({ relation: 'peer', plugin: ends[side] })
  }
  const timing = { minMessageWindow: 1, routeExpiry: 600_000 }
  const app = createApp({
    ilpAddress: addressOf(node),
    backend: 'one-to-one',
    spread: 0,
    logLevel: 'silent',
    accounts,
    ...timing,
  })
  cleanUp(() => app.shutdown())
  await app.listen()
  await user.listen()
  return user
}

function distancesFrom(start, neighbours) {
  const distances = new Map([[start, 0]])
  for (const [node, distance] of distances)
    for (const next of neighbours[node]) if (!distances.has(next)) distances.set(next, distance + 1)
  return distances
}

/** Every node has exactly the reachable addresses, each through a live link to a nearer node, which rules out loops. */
async function assertConverged(users, links, random) {
  const neighbours = users.map(() => [])
  for (const { nodes, ends } of links)
    if (ends[0].connected) nodes.forEach((node, side) => neighbours[node].push(nodes[1 - side]))
  const distances = users.map((_, node) => distancesFrom(node, neighbours))

  await eventually(() => {
    users.forEach(({ table }, node) => assert.equal(table.size, distances[node].size, `routes at ${node}`))
    users.forEach(({ table }, node) => {
      for (const [target, distance] of distances[node]) {
        const { path } = table.get(addressOf(target))
        assert.equal(path.length, distance + 1)
        if (distance === 0) continue
        const next = neighbours[node].find((neighbour) => addressOf(neighbour) === path[1])
        assert.equal(distances[next].get(target), distance - 1)
      }
    })
  }, 60_000)

  for (const [target, { plugin }] of users.entries()) {
    const source = random.between(0, SIZE - 1)
    const { outcome } = await users[source].plugin.send({ destination: `${addressOf(target)}.user` })
    const isReachable = distances[source].has(target)
    assert.deepEqual([outcome, plugin.received.splice(0).length], isReachable ? ['fulfilled', 1] : ['F02', 0])
  }
}

function setLinks(links, isUp) {
  for (const { ends } of links) for (const end of ends) end.connected = isUp
  for (const { ends } of links) for (const end of ends) end.setConnected(isUp)
}

describe('a network of 200 connectors', () => {
  it('reaches what is reachable, without loops, as links are cut and restored', async function () {
    this.timeout(240_000)
    const random = seededRandom(5)
    const links = randomLinks(random)
    const users = await Promise.all(Array.from({ length: SIZE }, (_, node) => startNode(node, links)))
    await assertConverged(users, links, random)

    const toIsland = links.filter(({ nodes: [a, b] }) => a < ISLAND !== b < ISLAND)
    const cut = [...toIsland, ...Array.from({ length: 8 }, () => random.pick(links))]
    const routesHeard = () =>
      users.flatMap(({ updates }) => updates).reduce((sum, { newRoutes }) => sum + newRoutes.length, 0)
    const atStart = routesHeard()
    setLinks(cut, false)
    await assertConverged(users, links, random)
    assert.ok(routesHeard() - atStart < 2 * atStart, 'the partition set off a long hunt through stale paths')

    setLinks(cut, true)
    await assertConverged(users, links, random)
  })
})
