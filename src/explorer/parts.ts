import type { Accounts } from '../core/accounts.js'
import type { Alerts } from '../core/alerts.js'
import type { PacketWatch } from '../core/packet-watch.js'
import type { Ledger } from '../ledger/ledger.js'
import type { Router } from '../routing/router.js'

/** What the explorer looks at. It changes none of it. */
export interface ExplorerParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly isTracking: boolean
  readonly ledger: Ledger
  readonly router: Router
  readonly watch: PacketWatch
}
