import type { Account } from '../core/account.js'
import type { Statement } from '../ledger/ledger.js'
import type { ExplorerParts } from './parts.js'
import type { AccountPage, AccountRow } from './shared/messages.js'

export interface AccountQuery {
  readonly search: string
  readonly id?: string | undefined
  readonly order: 'id' | 'usage' | 'link'
  readonly offset: number
  readonly limit: number
}

/** A limit of zero or less grants no credit, so it is either reached or not. */
function shareOf(limit: bigint, exposure: bigint): number {
  if (exposure >= limit) return 1
  return limit > 0n && exposure > 0n ? Number(exposure) / Number(limit) : 0
}

function usageOf(statement: Statement | undefined): number | undefined {
  if (statement === undefined) return undefined
  const { balance, minimum, maximum, pendingIncoming, pendingOutgoing, pendingSettlement } = statement
  if (minimum === undefined && maximum === undefined) return undefined
  return Math.max(
    maximum === undefined ? 0 : shareOf(maximum, balance + pendingIncoming + pendingSettlement),
    minimum === undefined ? 0 : shareOf(-minimum, pendingOutgoing - balance),
  )
}

function describe({ id, info, link }: Account, statement: Statement | undefined): AccountRow {
  const { relation, assetCode, assetScale } = info
  const { minimum = '-Infinity', maximum = 'Infinity', settleThreshold } = info.balance ?? {}
  const books = statement && {
    balance: statement.balance.toString(),
    minimum,
    maximum,
    settleThreshold,
    pendingIncoming: statement.pendingIncoming.toString(),
    pendingOutgoing: statement.pendingOutgoing.toString(),
    pendingSettlement: statement.pendingSettlement.toString(),
    usage: usageOf(statement),
  }
  return { id, relation, assetCode, assetScale, isConnected: link.isConnected(), books }
}

export function accountPage(
  { accounts, ledger, isTracking }: ExplorerParts,
  { search, id, order, offset, limit }: AccountQuery,
): AccountPage {
  const statementOf = (account: Account) => (isTracking ? ledger.statement(account.id) : undefined)
  const urgencyOf = {
    id: () => 0,
    usage: (account: Account) => usageOf(statementOf(account)) ?? -1,
    link: (account: Account) => (account.link.isConnected() ? 0 : 1),
  }[order]

  const matching = (id === undefined ? accounts.all() : [accounts.find(id) ?? []].flat())
    .filter((account) => account.id.includes(search) || account.info.assetCode === search)
    .map((account) => ({ account, urgency: urgencyOf(account) }))
    .sort((a, b) => b.urgency - a.urgency || (a.account.id < b.account.id ? -1 : 1))
  return {
    total: matching.length,
    accounts: matching.slice(offset, offset + limit).map(({ account }) => describe(account, statementOf(account))),
  }
}
