import type { Health } from '../../admin/health.js'
import { listAccounts } from './accounts.js'
import type { RemoteAction } from './command.js'
import { fields } from './format.js'

export const status: RemoteAction = async ({ node }) => {
  const [health, { address, accounts }, { alerts }] = await Promise.all([
    node.get<Health>('/health', { tolerate: 503 }),
    listAccounts(node),
    node.get<{ alerts: unknown[] }>('/alerts'),
  ])
  const connected = accounts.filter((account) => account.connected).length
  const problems = Object.entries(health.checks).filter(([, result]) => result !== 'ok')

  return {
    json: { url: node.url, address, ...health, accounts: { total: accounts.length, connected }, alerts: alerts.length },
    lines: fields({
      Node: node.url,
      Address: address,
      Health: health.status,
      ...Object.fromEntries(problems.map(([check, problem]) => [`  ${check}`, problem])),
      Accounts: `${connected} of ${accounts.length} connected`,
      Alerts: alerts.length,
    }),
    hasFailed: health.status !== 'ok',
  }
}
