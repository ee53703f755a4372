import type { AccountPage, Unit } from '../../shared/messages.js'
import { get } from '../api.js'
import { type Child, html } from '../dom.js'
import { dateAndTime, whole } from '../format.js'
import { type Panel, polled } from '../panel.js'
import { type Column, table } from '../parts/table.js'
import { accountLink, chip, empty, money, mono } from '../parts/text.js'

const ROWS = 20
/** For an account that has been removed. */
const SMALLEST_UNITS: Unit = { assetCode: 'units', assetScale: 0 }

interface Settlement {
  readonly id: string
  readonly accountId: string
  readonly amount: string
  readonly createdAt: string
  readonly state: 'sending' | 'unknown'
  readonly reason?: string
}

type Row = Settlement & { readonly unit: Unit }

const COLUMNS: readonly Column<Row>[] = [
  { title: 'Since', cell: ({ createdAt }) => dateAndTime(createdAt) },
  { title: 'Account', cell: ({ accountId }) => accountLink(accountId) },
  { title: 'Amount', kind: 'number', cell: ({ amount, unit }) => money(amount, unit) },
  {
    title: 'State',
    cell: ({ state }) => (state === 'sending' ? chip('plain', 'Sending') : chip('bad', 'Outcome unknown')),
  },
  { title: 'Reason', kind: 'grow', cell: ({ reason }) => reason },
  { title: 'Id', cell: ({ id }) => mono(id) },
]

async function load(): Promise<{ total: number; rows: Row[] }> {
  const { settlements } = await get<{ settlements: Settlement[] }>('../settlements')
  const withUnit = async (settlement: Settlement): Promise<Row> => {
    const { accounts } = await get<AccountPage>('accounts', { id: settlement.accountId })
    return { ...settlement, unit: accounts[0] ?? SMALLEST_UNITS }
  }
  return { total: settlements.length, rows: await Promise.all(settlements.slice(0, ROWS).map(withUnit)) }
}

function view({ total, rows }: { total: number; rows: Row[] }): Child {
  if (total === 0) return empty('Nothing is open', 'No settlement is under way, and none awaits you.')
  return [
    table(COLUMNS, rows),
    html(
      'div',
      { class: 'card-foot muted' },
      total > rows.length && `The oldest ${rows.length} of ${whole(total)}. `,
      'Once you know an unknown outcome, record it with POST /settlements/ID/resolve.',
    ),
  ]
}

export const openSettlements: Panel = {
  title: 'Open settlements',
  width: 'full',
  create: ({ signal }) => ({ body: polled(signal, load, view).element }),
}
