import type { Feature } from '../core/feature.js'
import { waitAtMost } from '../core/waiting.js'
import { InvalidOptionsError } from '../kit/options.js'
import { OPEN_PAYMENTS, type Sender } from './payment.js'
import { walletRoutes } from './routes.js'
import { SpspPayments } from './spsp-payments.js'
import { spspServer } from './spsp-server.js'
import type { Wallets } from './wallets.js'

const START_PATIENCE_MS = 2000

/** Balances that the connector keeps for others. `resumers` are the senders that take up their own open payments. */
export function walletsFeature(wallets: Wallets, isTracking: boolean, resumers: readonly Sender[]): Feature {
  const { agenda, client, payments, pools, records } = wallets
  const spsp = new SpspPayments(payments, client)
  let hasWallets = false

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
      if (!hasWallets) return
      const abandoned = (await records.list(OPEN_PAYMENTS)).filter(([, sender]) => !resumers.includes(sender))
      const endings = abandoned.map(([id]) => spsp.end(id, 'the connector stopped during the payment.'))
      // A full disk must not keep the connector from starting, or from stopping again.
      await waitAtMost(START_PATIENCE_MS, Promise.all(endings))
      agenda.start()
    },

    async stop() {
      client.close()
      await Promise.all([payments.stop(), agenda.stop()])
    },
  }
}
