import type { Cluster } from '../core/cluster.js'
import type { Feature } from '../core/feature.js'
import { Routine } from '../core/routine.js'
import { waitAtMost } from '../kit/waiting.js'
import type { Logger } from '../kit/logger.js'
import { InvalidOptionsError } from '../kit/options.js'
import { POOLS } from './pools.js'
import { walletRoutes } from './routes.js'
import { SpspPayments } from './spsp-payments.js'
import { spspServer } from './spsp-server.js'
import type { Wallets } from './wallets.js'

const ADOPTION_INTERVAL_MS = 1000
const START_PATIENCE_MS = 2000

/** Balances that the connector keeps for others. */
export function walletsFeature(
  wallets: Wallets,
  { cluster, isTracking }: { cluster: Cluster; isTracking: boolean },
  log: Logger,
): Feature {
  const { agenda, client, payments, pools, resumers } = wallets
  const spsp = new SpspPayments(payments, client)
  let hasWallets = false

  async function takeUpOrphans(): Promise<false> {
    const orphans = await payments.adoptOrphans()
    for (const [sender, resume] of resumers) await resume(orphans.flatMap(([id, its]) => (its === sender ? [id] : [])))
    const endings = orphans
      .filter(([, sender]) => !resumers.has(sender))
      .map(([id]) => spsp.end(id, 'the connector stopped during the payment.'))
    // A full disk must not keep the connector from starting, or from stopping again.
    await waitAtMost(START_PATIENCE_MS, Promise.all(endings))
    return false
  }
  const adoption = new Routine(async () => cluster.isLeading && takeUpOrphans(), ADOPTION_INTERVAL_MS, log)
  cluster.watch(POOLS.prefix, (id) => pools.follow(id))

  return {
    routes: walletRoutes(wallets, spsp),
    site: [spspServer(wallets)],

    async open() {
      hasWallets = await pools.registerStored()
      if (hasWallets && !isTracking) {
        throw new InvalidOptionsError([
          { path: ['disableMiddleware'], message: 'cannot hold "balance", since the store has wallets.' },
        ])
      }
    },

    async start() {
      if (cluster.isShared) adoption.start()
      else if (hasWallets) await takeUpOrphans()
      if (cluster.isShared || hasWallets) agenda.start()
    },

    async stop() {
      client.close()
      await Promise.all([payments.stop(), adoption.stop()])
    },
  }
}
