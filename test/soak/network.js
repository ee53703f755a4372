// Starts the layout, with a proxy on every link.
import { account, TOKEN } from '../bench/subjects.js'
import { freePort } from '../support/resources.js'
import { BtpClient, HttpClient } from './clients.js'
import { ConnectorProcess } from './connector-process.js'
import { CLIENT_LINKS, CLIENTS, CONNECTORS, LINKS, RATES } from './layout.js'
import { startProxy } from './proxy.js'
import { btpTap, httpTap } from './taps.js'
import { Witness } from './witness.js'

export const MAX_PACKET_AMOUNT = 100_000
const FEE = { basisPoints: 50, fixed: 10 }

// Shorter than the defaults, so that some faults outlast them and some do not.
const BTP_TIMES = { pingInterval: 3000 }
const ROUTE_TIMES = { routeBroadcastInterval: 2000, routeExpiry: 6000 }

/** Few enough connections that packets have to queue for them during a stall. */
const HTTP_OUTGOING = { staticToken: TOKEN, maxConnections: 32 }

const optionsOf = async (name) => ({
  ilpAddress: `test.${name}`,
  backend: 'static',
  backendConfig: RATES,
  ...ROUTE_TIMES,
  adminApi: true,
  adminApiPort: await freePort(),
  publicHost: '127.0.0.1',
  publicPort: await freePort(),
  allowPrivateUrls: true,
  openPayments: { enabled: true, fees: { USD: FEE, EUR: FEE } },
  accounts: {},
})

/** Gives the link's proxies, and the plugin's options at each end. */
async function layBtp({ dialler, listener }, ports, witness) {
  const proxy = await startProxy({ dialler, listener, port: ports[listener], tap: btpTap(witness) })
  const server = `btp+ws://:${TOKEN}@127.0.0.1:${proxy.port}/accounts/${dialler}/btp`
  return {
    proxies: [proxy],
    url: server,
    options: { [dialler]: { server, ...BTP_TIMES }, [listener]: { listener: { secret: TOKEN }, ...BTP_TIMES } },
  }
}

async function layHttp({ dialler, listener }, ports, witness) {
  const laid = { proxies: [], options: {} }
  for (const [from, to] of [
    [dialler, listener],
    [listener, dialler],
  ]) {
    const proxy = await startProxy({ dialler: from, listener: to, port: ports[to], tap: httpTap(witness) })
    const url = `http://127.0.0.1:${proxy.port}/accounts/${from}/ilp`
    laid.proxies.push(proxy)
    laid.options[from] = { incoming: { staticToken: TOKEN }, outgoing: { url, ...HTTP_OUTGOING } }
    laid.url ??= url
  }
  return laid
}

export async function startNetwork() {
  const isClient = (name) => CLIENTS.includes(name)
  const witness = new Witness(isClient)
  const [options, ports, clients, links, connectors] = [{}, {}, {}, {}, {}]

  for (const name of CONNECTORS) ports[name] = (options[name] = await optionsOf(name)).publicPort
  for (const { dialler: name, protocol } of CLIENT_LINKS) {
    clients[name] = new (protocol === 'btp' ? BtpClient : HttpClient)(name, witness)
    ports[name] = await clients[name].listen?.()
  }

  for (const link of LINKS) {
    const { name, dialler, listener, protocol, asset } = link
    const laid = (links[name] = await (protocol === 'btp' ? layBtp : layHttp)(link, ports, witness))
    const terms = { ...asset, relation: isClient(dialler) ? 'child' : 'peer', maxPacketAmount: MAX_PACKET_AMOUNT }
    options[listener].accounts[dialler] = account(protocol, laid.options[listener], terms)
    if (!isClient(dialler)) options[dialler].accounts[listener] = account(protocol, laid.options[dialler], terms)
  }

  for (const name of CONNECTORS) (connectors[name] = new ConnectorProcess(name, options[name])).spawn()
  await Promise.all([
    ...CLIENT_LINKS.map(({ name, dialler }) => clients[dialler].dial(links[name].url)),
    ...CONNECTORS.map((name) => connectors[name].whenHealthy()),
  ])
  return { connectors, clients, links, witness }
}
