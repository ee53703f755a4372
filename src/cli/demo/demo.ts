import { createLogging } from '../../logging.js'
import { shutDownOnSignal } from '../process.js'
import { type Network, startNetwork } from './network.js'
import { CONNECTORS, EUR_PER_USD } from './plan.js'
import { streamPayment } from './stream-payment.js'
import { Traffic } from './traffic.js'
import { walletPayment } from './wallet-payment.js'

/** Played in turn once the network is up. Each gives the lines that tell what it did. */
const SCENES: readonly ((network: Network) => Promise<string[]>)[] = [streamPayment, walletPayment]

const print = (...lines: string[]): void => void process.stdout.write(`${lines.join('\n')}\n`)

/** Gives the function that ends the demo. */
async function show(network: Network): Promise<() => Promise<void>> {
  const { west, hub, east } = network.adminUrls
  print(
    'Switchyard demo: three connectors on loopback, with play money.',
    '',
    '  alice ──USD── test.west ──USD── test.hub ──EUR── test.east ──EUR── bob',
    '',
    `The hub sells ${EUR_PER_USD} EUR for a dollar and keeps ${CONNECTORS.hub.spread * 100}%. ` +
      `West and east keep ${CONNECTORS.west.spread * 100}% each.`,
    '',
  )
  for (const scene of SCENES) print(...(await scene(network)), '')

  const traffic = new Traffic(network.customers)
  print(
    'Other customers now keep paying each other. Watch them in the explorer:',
    '',
    `  ${hub}/explorer/`,
    '',
    'The other two connectors, and some of the admin API:',
    ...[west, east].map((url) => `  ${url}/explorer/`),
    ...[`${west}/balance`, `${hub}/ledger`, `${hub}/routing`, `${hub}/metrics`].map((url) => `  curl ${url}`),
    '',
    'To run a connector of your own, see README.md. Press Ctrl-C to stop.',
  )
  return async () => {
    await traffic.stop()
    await network.close()
  }
}

export async function demo(): Promise<void> {
  const shown = startNetwork().then(show)
  const log = createLogging({ logLevel: 'warn', logFormat: 'auto' }, undefined)('demo')
  // A payment under way finishes first: closing the network under it would be reported as a failure.
  shutDownOnSignal(async () => (await shown)(), log)
  await shown
}
