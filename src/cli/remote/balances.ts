import type { Asset } from '../../kit/account.js'
import { listAccounts } from './accounts.js'
import { inUnits } from '../../kit/amount.js'
import type { RemoteAction } from './command.js'
import { type Column, table } from './format.js'

const TITLES = {
  balance: 'BALANCE',
  minimum: 'MINIMUM',
  maximum: 'MAXIMUM',
  pendingIncoming: 'HELD IN',
  pendingOutgoing: 'HELD OUT',
  pendingSettlement: 'SETTLING',
}

type Amounts = Record<keyof typeof TITLES, string>

const amountColumn = (name: keyof Amounts): Column<Amounts & Asset> => ({
  title: TITLES[name],
  cell: (row) => (row[name].endsWith('Infinity') ? 'none' : inUnits(row[name], row.assetScale)),
  alignRight: true,
})

export const balances: RemoteAction = async ({ node }) => {
  const [{ accounts }, books] = await Promise.all([
    listAccounts(node),
    node.get<{ accounts?: Record<string, Amounts> }>('/balance'),
  ])
  if (books.accounts === undefined) throw new Error('this node keeps no balances: disableMiddleware lists "balance".')

  const amountsById = new Map(Object.entries(books.accounts))
  const rows = accounts.flatMap(({ id, assetCode, assetScale }) => {
    const amounts = amountsById.get(id)
    return amounts === undefined ? [] : [{ id, assetCode, assetScale, ...amounts }]
  })
  return {
    json: { balances: rows },
    lines: table(rows, [
      { title: 'ACCOUNT', cell: ({ id }) => id },
      { title: 'ASSET', cell: ({ assetCode }) => assetCode },
      ...(Object.keys(TITLES) as (keyof Amounts)[]).map(amountColumn),
    ]),
  }
}
