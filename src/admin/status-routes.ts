import type { Accounts } from '../core/accounts.js'
import type { Alerts } from '../core/alerts.js'
import type { Metrics } from '../core/metrics.js'
import { type AdminRoute, HttpError } from '../kit/http.js'
import { Lazy } from '../kit/json-stream.js'
import type { Ledger } from '../ledger/ledger.js'
import type { Router } from '../routing/router.js'
import { localRoutingTable } from '../routing/views.js'

export interface StatusParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly isTracking: boolean
  readonly ledger: Ledger
  readonly metrics: Metrics
  readonly router: Router
}

export function statusRoutes({ accounts, alerts, isTracking, ledger, metrics, router }: StatusParts): AdminRoute[] {
  const status = (): Lazy =>
    Lazy.object([
      [
        'balances',
        Object.fromEntries(isTracking ? accounts.all().map(({ id }) => [id, ledger.statement(id)?.balance]) : []),
      ],
      ['connected', Object.fromEntries(accounts.all().map(({ id, link }) => [id, link.isConnected()]))],
      ['localRoutingTable', localRoutingTable(router)],
    ])

  return [
    { method: 'GET', path: '/status', handle: status },
    { method: 'GET', path: '/stats', handle: () => metrics.inherited.getStatus() },
    { method: 'GET', path: '/alerts', handle: () => ({ alerts: alerts.list() }) },
    {
      method: 'DELETE',
      path: '/alerts/:id',
      handle({ parameter }) {
        if (!/^\d+$/.test(parameter('id'))) throw new HttpError(400, 'invalid alert id.')
        alerts.dismiss(Number(parameter('id')))
      },
    },
  ]
}
