// Everything of ours that listens, running at once, and a way to tell whether any of it has changed.
import { randomBytes } from 'node:crypto'
import MemoryStore from '#built/stores/memory.js'
import { startPayingProxy } from 'ilp-switchyard/paid-http'
import { ReceiptVerifier } from 'ilp-switchyard/receipts'
import { startShop } from '../paid-http/shop.js'
import { startReceiver, verifierClient } from '../receipts/support.js'
import { startFullNode, startSurroundings } from '../support/full-node.js'
import { cleanUp } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { watchListeners } from './discovery.js'

/** These change by themselves, or are meant to change when a password is wrong. */
const RESTLESS_KEYS = /^!(lease|sign-in):/

const portOf = (url) => Number(new URL(url).port)

async function startVerifier() {
  const store = new MemoryStore()
  const verifier = await ReceiptVerifier.open({ store, seed: randomBytes(32), allowPrivateUrls: true })
  cleanUp(() => verifier.close())
  return { ...verifierClient(await verifier.listen(0, '127.0.0.1')), store }
}

export async function startScene(database, options) {
  const surroundings = await startSurroundings()
  const [shop, receiver, otherVerifier] = [await startShop(), await startReceiver(), await startVerifier()]

  const [scene, servers] = await watchListeners(async () => {
    const full = await startFullNode(database, surroundings, options)
    const verifier = await startVerifier()
    const proxy = await startPayingProxy({ client: shop.client, upstream: shop.origin })
    cleanUp(() => proxy.close())
    return { ...full, verifier, ports: { ...full.ports, verifier: portOf(verifier.url), proxy: portOf(proxy.url) } }
  })
  return { ...scene, servers, shop, receiver, otherVerifier, store: await database.open() }
}

/** The stores, what lives only in memory, and all that has reached another party. */
export async function stateOf({ admin, node, store, world, engine, peer, shop, verifier }) {
  // Webhooks leave by themselves, some time after the request that caused them.
  const stored = await eventually(async () => {
    const entries = await store.range({ prefix: '' })
    return !entries.some(([key]) => key.startsWith('!webhook:')) && entries
  })
  const [{ accounts }, balances, { alerts }] = await Promise.all(['/accounts', '/balance', '/alerts'].map(admin.get))
  return {
    stored: Object.fromEntries(stored.filter(([key]) => !RESTLESS_KEYS.test(key))),
    accounts: Object.entries(accounts).map(([id, { info }]) => [id, info]),
    balances,
    alerts,
    packets: [node.sink.received.length, node.engineered.received.length, peer.requests.length],
    toldToPlugin: node.sink.told.length,
    transactions: world.transactions.length,
    settlements: engine.keys.length,
    receipts: await verifier.store.range({ prefix: '' }),
    sales: [shop.sales, shop.client.spent],
  }
}
