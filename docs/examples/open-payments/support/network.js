// Starts the banks of an example on loopback, peered with each other, and stops them again.
import { randomInt, randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Bank } from './bank.js'
import { inWords } from './money.js'

const HOST = '127.0.0.1'
const PATIENCE_MS = 30_000

/** Below the ports that the kernel gives to outgoing sockets, one of which could take ours before the bank starts. */
async function freePorts(count) {
  const servers = []
  while (servers.length < count) {
    const server = createServer().listen(randomInt(30_000, 32_768), HOST)
    try {
      await once(server, 'listening')
      servers.push(server)
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error
    }
  }
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

async function until(what, isSo) {
  const giveUpAtMs = Date.now() + PATIENCE_MS
  while (!(await isSo())) {
    if (Date.now() > giveUpAtMs) throw new Error(`gave up waiting for ${what}.`)
    await sleep(25)
  }
}

/** Each bank has an account in dollars with each other one, by ILP over HTTP. */
function configOf({ name, publicPort, adminApiPort, rates, fees }, peers, token) {
  const accountFor = (peer) => ({
    relation: 'peer',
    assetCode: 'USD',
    assetScale: 2,
    balance: { minimum: '-1000000', maximum: '1000000' },
    sendRoutes: false,
    receiveRoutes: false,
    plugin: 'http',
    options: {
      incoming: { staticToken: token },
      outgoing: { staticToken: token, url: `http://${HOST}:${peer.publicPort}/accounts/${name}/ilp` },
    },
  })
  return {
    ilpAddress: `test.${name}`,
    logLevel: 'error',
    adminApi: true,
    adminApiPort,
    publicHost: HOST,
    publicPort,
    // The other banks have http URLs on loopback, which a real one must refuse.
    allowPrivateUrls: true,
    backend: 'static',
    backendConfig: { USD: 1, ...rates },
    spread: 0,
    openPayments: { enabled: true, slippage: 0, fees },
    accounts: Object.fromEntries(peers.map((peer) => [peer.name, accountFor(peer)])),
    routes: peers.map((peer) => ({ targetPrefix: `test.${peer.name}`, peerId: peer.name })),
  }
}

async function printBalances(banks) {
  const wallets = banks.flatMap((bank) => bank.opened.map((before) => ({ bank, before })))
  const read = ({ bank, before }) => bank.admin('GET', `/wallets/${before.name}`)
  // A payment's money is reserved from its creation to its end.
  for (const wallet of wallets) await until('a payment to end', async () => (await read(wallet)).reserved === '0')

  console.log('\nBalances, before and after:')
  for (const wallet of wallets) {
    const [before, after] = [wallet.before, await read(wallet)].map((at) => inWords({ ...at, value: at.balance }))
    console.log(`  ${wallet.before.name} at ${wallet.bank.name}: ${before} -> ${after}`)
  }
}

/** Takes each bank's `fees` and `rates` by its name. Gives the banks, and `finish` to print the balances and stop. */
export async function startBanks(terms) {
  const ports = await freePorts(2 * Object.keys(terms).length)
  const plans = Object.entries(terms).map(([name, own]) => ({
    name,
    publicPort: ports.pop(),
    adminApiPort: ports.pop(),
    ...own,
  }))
  const [folder, token] = [mkdtempSync(join(tmpdir(), 'switchyard-example-')), randomUUID()]
  const banks = plans.map(
    (plan, index) => new Bank(plan.name, folder, configOf(plan, plans.toSpliced(index, 1), token)),
  )

  // An example that fails or is interrupted leaves nothing behind either.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))
  process.on('exit', () => {
    for (const bank of banks) bank.stop('SIGKILL')
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 })
  })

  for (const bank of banks) await until(`${bank.name} to start`, () => bank.isConnected())
  return {
    ...Object.fromEntries(banks.map((bank) => [bank.name, bank])),
    async finish() {
      await printBalances(banks)
      await Promise.all(banks.map((bank) => bank.stop()))
    },
  }
}
