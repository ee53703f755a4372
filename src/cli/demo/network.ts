import { setTimeout as sleep } from 'node:timers/promises'
import type { AccountOptions, ConfigOptions } from '../../config/index.js'
import { createApp } from '../../create-app.js'
import type { Asset } from '../../kit/account.js'
import type { Plugin } from '../../kit/plugin.js'
import { dial, HOST, Ports } from './links.js'
import {
  type ConnectorName,
  CONNECTORS,
  type CustomerName,
  CUSTOMERS,
  LARGEST_PACKET,
  namesIn,
  PEERINGS,
  SETTLE_AT,
  smallestUnits,
  WALLETS,
} from './plan.js'

const ROUTE_WAIT_MS = 30_000

export interface Network {
  readonly customers: Record<CustomerName, Plugin>
  readonly adminUrls: Record<ConnectorName, string>
  readonly close: () => Promise<void>
}

function account(
  relation: 'child' | 'peer',
  { asset, credit }: { asset: Asset; credit: number },
  options: Record<string, unknown>,
): AccountOptions {
  const amount = (units: number): string => smallestUnits(units, asset).toString()
  const balance = { minimum: amount(-credit), maximum: amount(credit), settleThreshold: amount(-credit * SETTLE_AT) }
  return { relation, ...asset, plugin: 'btp', options, balance, maxPacketAmount: amount(LARGEST_PACKET) }
}

async function mapNames<Name extends string, Value>(
  table: Record<Name, unknown>,
  make: (name: Name) => Value | Promise<Value>,
): Promise<Record<Name, Value>> {
  const entries = await Promise.all(namesIn(table).map(async (name) => [name, await make(name)] as const))
  return Object.fromEntries(entries) as Record<Name, Value>
}

async function openPaymentsOptions(name: ConnectorName, ports: Ports): Promise<ConfigOptions> {
  if (!Object.values(WALLETS).some(({ connector }) => connector === name)) return {}
  // The other server's URL is http and on loopback.
  return { openPayments: { enabled: true }, publicHost: HOST, publicPort: await ports.take(), allowPrivateUrls: true }
}

/** The listening side has no route to its peer until that has announced one. */
async function routeLearned(adminUrl: string, destination: string): Promise<void> {
  const giveUpAtMs = Date.now() + ROUTE_WAIT_MS
  while (Date.now() < giveUpAtMs) {
    const response = await fetch(`${adminUrl}/routing/explain?destination=${destination}`)
    if (((await response.json()) as { chosen: unknown }).chosen !== null) return
    await sleep(20)
  }
  throw new Error(`no route to ${destination} was announced.`)
}

/** Starts everyone in the plan, linked by real sockets on loopback. */
export async function startNetwork(): Promise<Network> {
  const ports = new Ports()
  const adminPorts = await mapNames(CONNECTORS, (name) => ports.take(CONNECTORS[name].adminApiPort))
  const adminUrls = await mapNames(CONNECTORS, (name) => `http://${HOST}:${adminPorts[name]}`)
  const openPayments = await mapNames(CONNECTORS, (name) => openPaymentsOptions(name, ports))
  const accounts = await mapNames(CONNECTORS, (): Record<string, AccountOptions> => ({}))

  for (const peering of PEERINGS) {
    const { dialling, listening } = await ports.link()
    accounts[peering.dialler][peering.listener] = account('peer', peering, dialling)
    accounts[peering.listener][peering.dialler] = account('peer', peering, listening)
  }
  const customers = await mapNames(CUSTOMERS, async (name) => {
    const link = await ports.link()
    accounts[CUSTOMERS[name].connector][name] = account('child', CUSTOMERS[name], link.listening)
    return dial(link, CUSTOMERS[name].asset)
  })
  await ports.release()

  const apps = namesIn(CONNECTORS).map((name) =>
    createApp({
      ...CONNECTORS[name],
      ...openPayments[name],
      ilpAddress: `test.${name}`,
      logLevel: 'error',
      adminApi: true,
      adminApiPort: adminPorts[name],
      explorer: { enabled: true },
      accounts: accounts[name],
    }),
  )
  const plugins = Object.values(customers)
  await Promise.all([...apps.map((app) => app.listen()), ...plugins.map((plugin) => plugin.connect())])
  await Promise.all(PEERINGS.map(({ dialler, listener }) => routeLearned(adminUrls[listener], `test.${dialler}`)))

  return {
    customers,
    adminUrls,
    async close() {
      await Promise.all(apps.map((app) => app.shutdown()))
      await Promise.all(plugins.map((plugin) => plugin.disconnect()))
    },
  }
}
