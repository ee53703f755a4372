import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import type { Alerts } from '../core/alerts.js'
import type { Feature } from '../core/feature.js'
import type { Metrics } from '../core/metrics.js'
import type { Logger } from '../kit/logger.js'
import type { Store } from '../kit/store.js'
import type { Ledger } from '../ledger/ledger.js'
import { settlementRoutes } from './routes.js'
import { Settlements } from './settlements.js'
import { SettlementTriggers } from './triggers.js'

interface Parts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly ledger: Ledger
  readonly metrics: Metrics
  readonly store: Store
  readonly isTracking: boolean
}

export interface SettlementFeature extends Feature {
  /** A settlement that a middleware asks for. */
  pay(account: Account, amount: bigint): Promise<void>
}

export function settlementFeature(
  { accounts, alerts, ledger, metrics, store, isTracking }: Parts,
  log: Logger,
): SettlementFeature {
  const settlements = new Settlements(store, ledger, alerts, log)
  const triggers = new SettlementTriggers(accounts, ledger, settlements)

  metrics.addGauge('settlements_unresolved', 'Settlements whose outcome is unknown', [], () => [
    [{}, settlements.list().filter(({ state }) => state === 'unknown').length],
  ])

  return {
    routes: settlementRoutes(settlements, ledger),
    async pay(account, amount) {
      await (isTracking ? settlements.send(account, amount) : account.handlers.outgoingMoney(amount))
    },
    open: () => settlements.open(),
    start() {
      if (isTracking) triggers.start()
    },
    stop() {
      triggers.stop()
      settlements.close()
    },
  }
}
