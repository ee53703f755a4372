import type { Asset } from '../../kit/account.js'
import type { AdminClient } from './client.js'
import type { RemoteAction } from './command.js'
import { table } from './format.js'

interface Description extends Asset {
  readonly relation: string
  readonly plugin: string
}

export interface AccountSummary extends Description {
  readonly id: string
  readonly connected: boolean
}

export async function listAccounts(node: AdminClient): Promise<{ address: string; accounts: AccountSummary[] }> {
  const { address, accounts } = await node.get<{
    address: string
    accounts: Record<string, { info: Description; connected: boolean }>
  }>('/accounts')
  return {
    address,
    accounts: Object.entries(accounts).map(([id, { info, connected }]) => {
      const { relation, plugin, assetCode, assetScale } = info
      return { id, relation, plugin, assetCode, assetScale, connected }
    }),
  }
}

export const accounts: RemoteAction = async ({ node }) => {
  const listing = await listAccounts(node)
  return {
    json: listing,
    lines: table(listing.accounts, [
      { title: 'ACCOUNT', cell: ({ id }) => id },
      { title: 'RELATION', cell: ({ relation }) => relation },
      { title: 'ASSET', cell: ({ assetCode }) => assetCode },
      { title: 'SCALE', cell: ({ assetScale }) => `${assetScale}`, alignRight: true },
      { title: 'LINK', cell: ({ connected }) => (connected ? 'up' : 'down') },
      { title: 'PLUGIN', cell: ({ plugin }) => plugin },
    ]),
  }
}
