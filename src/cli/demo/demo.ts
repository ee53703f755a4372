import { BigNumber } from 'bignumber.js'
import { type Connection, createConnection, createServer, type DataAndMoneyStream } from 'ilp-protocol-stream'
import type { Asset } from '../../kit/account.js'
import { createLogging } from '../../logging.js'
import { shutDownOnSignal } from '../process.js'
import { EUR, EUR_PER_USD, type Network, SPREAD, startNetwork, USD } from './network.js'

const PAYMENT = '10000000'

const print = (text = ''): void => void process.stdout.write(`${text}\n`)

const money = (amount: string, { assetCode, assetScale }: Asset): string =>
  `${new BigNumber(amount).shiftedBy(-assetScale).toFixed(assetScale)} ${assetCode}`

async function pay({ alice, bob }: Network): Promise<{ sent: string; received: string }> {
  let received = new BigNumber(0)
  const server = await createServer({ plugin: bob })
  server.on('connection', (connection: Connection) =>
    connection.on('stream', (stream: DataAndMoneyStream) => {
      stream.setReceiveMax(Infinity)
      stream.on('money', (amount: string) => (received = received.plus(amount)))
    }),
  )

  const connection = await createConnection({ plugin: alice, ...server.generateAddressAndSecret(), slippage: 0.01 })
  await connection.createStream().sendTotal(PAYMENT)
  await connection.end()
  return { sent: connection.totalSent, received: received.toFixed() }
}

async function printBalances(name: string, adminUrl: string): Promise<void> {
  const { accounts } = (await (await fetch(`${adminUrl}/balance`)).json()) as {
    accounts: Record<string, { balance: string }>
  }
  for (const [id, { balance }] of Object.entries(accounts)) {
    const [debtor, creditor] = balance.startsWith('-') ? [name, id] : [id, name]
    print(
      `  ${name}'s books: ${debtor} owes ${creditor} ${money(balance.replace('-', ''), id === 'alice' ? USD : EUR)}`,
    )
  }
}

async function show(network: Network): Promise<Network> {
  const { west, east } = network.adminUrls

  print('Switchyard demo: two connectors on loopback, with play money.')
  print()
  print('  alice ──USD── test.west ──EUR── test.east ──EUR── bob')
  print()
  print(`West sells ${EUR_PER_USD} EUR for a dollar, and each connector keeps ${SPREAD * 100}%.`)

  const { sent, received } = await pay(network)
  print(`Over STREAM, alice paid ${money(sent, USD)} and bob received ${money(received, EUR)}.`)
  print()
  await printBalances('west', west)
  await printBalances('east', east)
  print()
  print('Where to look:')
  for (const url of [`${west}/balance`, `${west}/ledger`, `${west}/routing`, `${west}/metrics`, `${east}/status`]) {
    print(`  curl ${url}`)
  }
  print()
  print('To run a connector of your own, see README.md. Press Ctrl-C to stop.')
  return network
}

export async function demo(): Promise<void> {
  const shown = startNetwork().then(show)
  const log = createLogging({ logLevel: 'warn', logFormat: 'auto' }, undefined)('demo')
  // A payment under way finishes first: closing the network under it would be reported as a failure.
  shutDownOnSignal(async () => (await shown).close(), log)
  await shown
}
