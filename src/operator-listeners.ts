// The ports that face the operator: the admin API, the explorer's own, and the health check.
import { accountRoutes } from './admin/account-routes.js'
import { bookRoutes } from './admin/book-routes.js'
import type { Health } from './admin/health.js'
import { HealthServer } from './admin/health-server.js'
import { viaLeader } from './admin/leader-routes.js'
import { type AdminParts, AdminServer } from './admin/server.js'
import { type StatusParts, statusRoutes } from './admin/status-routes.js'
import type { Account } from './core/account.js'
import type { Cluster } from './core/cluster.js'
import type { Feature } from './core/feature.js'
import type { Listener } from './lifecycle.js'
import type { CreateLog } from './logging.js'
import type { Settings } from './settings.js'
import { toonRoutes } from './toon-routes.js'
import { hostToHideOn } from './transport/options.js'

export interface OperatorParts extends StatusParts {
  readonly addAccount: (id: unknown, options: unknown) => Promise<Account>
  readonly cluster: Cluster
  readonly features: readonly Feature[]
  readonly health: (withReasons?: boolean) => Health
}

export function operatorListeners(settings: Settings, parts: OperatorParts, createLog: CreateLog): Listener[] {
  const { config } = settings
  const { accounts, addAccount, cluster, features, health, metrics } = parts
  const routes = [
    ...statusRoutes(parts),
    ...accountRoutes(accounts, addAccount),
    ...bookRoutes(parts, createLog('ledger')),
    ...features.flatMap((feature) => feature.routes ?? []).map((route) => viaLeader(route, cluster)),
  ]
  routes.push(...toonRoutes(settings, parts, routes))
  const describe: AdminParts['describe'] = async (served) =>
    (await import('./admin-description.js')).describeAdminApi(served, config)
  const admin = { routes, metrics, health, describe, log: createLog('admin') }

  const listeners: Listener[] = config.adminApi ? [new AdminServer(config, admin)] : []
  if (config.explorer.enabled && (config.explorer.port !== undefined || !config.adminApi)) {
    const readOnly = { ...admin, routes: routes.filter(({ method }) => method === 'GET'), log: createLog('explorer') }
    const place = { name: 'explorer', portOption: 'explorer', port: config.explorer.port ?? config.adminApiPort }
    listeners.push(new AdminServer(config, readOnly, place))
  }
  if (config.healthPort !== undefined)
    listeners.push(new HealthServer(config.healthPort, health, createLog('health'), hostToHideOn(config)))
  return listeners
}
