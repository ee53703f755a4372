import type { Accounts } from '../core/accounts.js'
import type { Alerts } from '../core/alerts.js'
import type { Feature } from '../core/feature.js'
import type { PacketWatch } from '../core/packet-watch.js'
import type { Ledger } from '../ledger/ledger.js'
import type { Router } from '../routing/router.js'

export interface ExplorerParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly ledger: Ledger
  readonly router: Router
  readonly watch: PacketWatch
}

export function explorerFeature(parts: ExplorerParts): Feature {
  return {
    routes: [{ method: 'GET', path: '/explorer/state', handle: () => ({ address: parts.accounts.ownAddress }) }],
  }
}
