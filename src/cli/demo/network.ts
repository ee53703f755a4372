import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { type AddressInfo, createServer } from 'node:net'
import type { AccountOptions, ConfigOptions } from '../../config/index.js'
import { createApp } from '../../create-app.js'
import type { Plugin } from '../../kit/plugin.js'

const HOST = '127.0.0.1'
const QUIET = {
  error: () => undefined,
  warn: () => undefined,
  info: () => undefined,
  debug: () => undefined,
  trace: () => undefined,
}

export const USD = { assetCode: 'USD', assetScale: 6 }
export const EUR = { assetCode: 'EUR', assetScale: 6 }
export const EUR_PER_USD = '0.92'
export const SPREAD = 0.002

export interface Network {
  readonly alice: Plugin
  readonly bob: Plugin
  readonly adminUrls: { west: string; east: string }
  readonly close: () => Promise<void>
}

/** The preferred ports where they are free, and any other where they are not. Zero is "any". */
async function freePorts(preferred: number[]): Promise<number[]> {
  const servers = []
  for (const port of preferred) {
    const server = createServer()
    await once(server.listen(port, HOST), 'listening').catch(() => once(server.listen(0, HOST), 'listening'))
    servers.push(server)
  }
  const ports = servers.map((server) => (server.address() as AddressInfo).port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

/** The plugin options for the two ends of a BTP link. */
function link(port: number): Record<'listening' | 'dialling', Record<string, unknown>> {
  const secret = randomBytes(16).toString('hex')
  return {
    listening: { listener: { port, secret, wsOpts: { host: HOST, port } } },
    dialling: { server: `btp+ws://:${secret}@${HOST}:${port}` },
  }
}

function account(relation: 'child' | 'peer', asset: typeof USD, options: Record<string, unknown>): AccountOptions {
  const balance = { minimum: '-1000000000', maximum: '1000000000' }
  return { relation, ...asset, plugin: 'ilp-plugin-btp', options, balance, maxPacketAmount: '1000000' }
}

/** alice ── west ── east ── bob, over real sockets. West changes dollars into euros. */
export async function startNetwork(): Promise<Network> {
  const [westAdmin = 0, eastAdmin = 0, ...linkPorts] = await freePorts([7780, 7781, 0, 0, 0])
  const [toAlice, between, toBob] = linkPorts.map(link)
  if (!toAlice || !between || !toBob) throw new Error('there are no free ports on loopback.')

  const shared: ConfigOptions = { adminApi: true, logLevel: 'error', spread: SPREAD }
  const west = createApp({
    ...shared,
    ilpAddress: 'test.west',
    adminApiPort: westAdmin,
    backend: 'static',
    backendConfig: { rates: { USD: 1, EUR: EUR_PER_USD } },
    accounts: { alice: account('child', USD, toAlice.listening), east: account('peer', EUR, between.dialling) },
    routes: [{ targetPrefix: 'test.east', peerId: 'east' }],
  })
  const east = createApp({
    ...shared,
    ilpAddress: 'test.east',
    adminApiPort: eastAdmin,
    backend: 'one-to-one',
    accounts: { bob: account('child', EUR, toBob.listening), west: account('peer', EUR, between.listening) },
    routes: [{ targetPrefix: 'test.west', peerId: 'west' }],
  })

  const BtpPlugin = createRequire(import.meta.url)('ilp-plugin-btp') as new (
    options: object,
    services: object,
  ) => Plugin
  const alice = new BtpPlugin(toAlice.dialling, { log: QUIET })
  const bob = new BtpPlugin(toBob.dialling, { log: QUIET })
  await Promise.all([east.listen(), west.listen(), alice.connect({}), bob.connect({})])

  return {
    alice,
    bob,
    adminUrls: { west: `http://${HOST}:${westAdmin}`, east: `http://${HOST}:${eastAdmin}` },
    async close() {
      await Promise.all([alice.disconnect(), bob.disconnect()])
      await Promise.all([west.shutdown(), east.shutdown()])
    },
  }
}
