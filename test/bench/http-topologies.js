// Each topology gives its `connectors` in order, `packets` by their expected outcome, and a check of its books.
import assert from 'node:assert/strict'
import { freePort } from '../support/resources.js'
import { loopbackPackets, plainPackets, plainReceiver, spspReceiver, streamPacketsFor } from './http-receivers.js'
import { account, startSwitchyard, TOKEN } from './subjects.js'

const USD = { assetCode: 'USD', assetScale: 4 }
const EUR = { assetCode: 'EUR', assetScale: 6 }
const JPY = { assetCode: 'JPY', assetScale: 4 }
const XRP = { assetCode: 'XRP', assetScale: 9 }
const RATES = { USD: 1, EUR: 0.9, JPY: 150, XRP: 2 }

const ingress = (asset) => account('http', { incoming: { staticToken: TOKEN } }, asset)
const egress = ({ url }, asset) => account('http', { outgoing: { url, staticToken: TOKEN } }, asset)

async function start(accounts, options) {
  const port = await freePort()
  // The unauthenticated load keeps its connections, however long it runs.
  const listener = {
    publicPort: port,
    publicHost: '127.0.0.1',
    publicAuthTimeout: 86_400_000,
    publicMaxUnauthenticated: 100_000,
  }
  const shared = { ...listener, backend: 'static', backendConfig: RATES }
  const connector = await startSwitchyard({ ...shared, accounts: { ingress: ingress(USD), ...accounts }, ...options })
  return { ...connector, port, url: `http://127.0.0.1:${port}/accounts/ingress/ilp` }
}

const owedTo = async ({ admin }, id) => -BigInt((await admin.balances())[id])

async function loopback() {
  const connector = await start({
    fulfiller: account('loopback', {}, XRP),
    rejector: account('loopback', { rejectCode: 'T02' }, XRP),
  })
  return {
    connectors: [connector],
    packets: {
      fulfilled: loopbackPackets('test.connector.fulfiller'),
      T02: loopbackPackets('test.connector.rejector'),
    },
    checkNeighbours: async () => assert.equal(await owedTo(connector, 'rejector'), 0n),
  }
}

async function spsp() {
  const [one, two] = [await spspReceiver('test.connector.one'), await spspReceiver('test.connector.two')]
  const connector = await start({ one: egress(one, XRP), two: egress(two, XRP) })
  const toBoth = async (isFulfillable) => {
    const [first, second] = await Promise.all([one, two].map((to) => streamPacketsFor(to, isFulfillable)))
    return first.flatMap((packet, index) => [packet, second[index]])
  }
  return {
    connectors: [connector],
    packets: { fulfilled: await toBoth(true), F05: await toBoth(false) },
    async checkNeighbours() {
      assert.deepEqual([await owedTo(connector, 'one'), await owedTo(connector, 'two')], [one.received, two.received])
    },
  }
}

/** One connector for each asset, which it takes in and converts to the next. The last pays out as it takes in. */
async function chain(assets) {
  const [fulfiller, rejector] = [await plainReceiver(), await plainReceiver('T02')]
  const paidOut = assets.at(-1)
  const last = await start({
    ingress: ingress(paidOut),
    fulfiller: egress(fulfiller, paidOut),
    rejector: egress(rejector, paidOut),
  })
  const connectors = [last]
  for (let index = assets.length - 2; index >= 0; index--) {
    const accounts = { ingress: ingress(assets[index]), next: egress(connectors[0], assets[index + 1]) }
    const routes = [{ targetPrefix: 'test.connector', peerId: 'next' }]
    connectors.unshift(await start(accounts, { ilpAddress: `test.hop${index}`, routes }))
  }
  return {
    connectors,
    packets: { fulfilled: plainPackets('test.connector.fulfiller'), T02: plainPackets('test.connector.rejector') },
    async checkNeighbours() {
      for (const [index, next] of connectors.slice(1).entries())
        assert.equal(await owedTo(connectors[index], 'next'), -(await owedTo(next, 'ingress')))
      assert.deepEqual([await owedTo(last, 'fulfiller'), await owedTo(last, 'rejector')], [fulfiller.received, 0n])
    },
  }
}

export const topologies = {
  'One connector, loopback links': loopback,
  'One connector, SPSP receivers': spsp,
  'Two connectors': () => chain([USD, USD]),
  'Four connectors, three conversions': () => chain([USD, EUR, JPY, XRP]),
}
