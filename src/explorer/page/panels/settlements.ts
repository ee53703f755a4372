import type { AccountPage, Entry } from '../../shared/messages.js'
import { get } from '../api.js'
import { type Child, html } from '../dom.js'
import { dateAndTime } from '../format.js'
import { type Panel, polled } from '../panel.js'
import { Pager } from '../parts/pager.js'
import { type Column, table } from '../parts/table.js'
import { chip, empty, money, muted } from '../parts/text.js'
import { hrefTo } from '../place.js'

const PAGE_SIZE = 50

function kindOf({ type, direction, outcome }: Entry): Child {
  if (type === 'adjustment') return chip('warn', 'Adjusted')
  if (outcome === 'not-sent') return chip('plain', 'Not sent')
  return html('span', { class: `chip ${direction ?? 'plain'}` }, direction === 'incoming' ? 'Received' : 'Paid')
}

const COLUMNS: readonly Column<Entry>[] = [
  { title: 'Time', cell: ({ at }) => dateAndTime(at) },
  {
    title: 'Account',
    cell: ({ accountId }) => html('a', { href: hrefTo('settlements', { account: accountId }) }, accountId),
  },
  { title: 'Kind', cell: kindOf },
  {
    title: 'Amount',
    kind: 'number',
    // A settlement's kind says which way it went.
    cell: (entry) => money(entry.type === 'settlement' ? entry.amount.replace('-', '') : entry.amount, entry),
  },
  { title: 'Balance after', kind: 'number', cell: (entry) => money(entry.balance, entry) },
  {
    title: 'Note',
    kind: 'grow',
    cell: ({ note, resolvedBy }) => note ?? (resolvedBy && `resolved by the ${resolvedBy}`),
  },
]

const view = (entries: readonly Entry[]): Child =>
  entries.length > 0
    ? table(COLUMNS, entries)
    : empty('No settlements yet', 'They appear here when an account pays us, or we pay it.')

async function historyOf(accountId: string, before: number | undefined): Promise<Entry[]> {
  const [{ accounts }, { history }] = await Promise.all([
    get<AccountPage>('accounts', { id: accountId }),
    get<{ history: Entry[] }>(`../accounts/${encodeURIComponent(accountId)}/history`, { before, limit: PAGE_SIZE }),
  ])
  const { assetCode = 'units', assetScale = 0 } = accounts[0] ?? {}
  return history.map((entry) => ({ ...entry, accountId, assetCode, assetScale }))
}

export const settlements: Panel = {
  title: 'History',
  width: 'full',
  create({ parameters, signal }) {
    const accountId = parameters.get('account')
    if (accountId === null) {
      const load = async (): Promise<Entry[]> => (await get<{ settlements: Entry[] }>('settlements')).settlements
      return { controls: muted('The latest settlements of all accounts'), body: polled(signal, load, view).element }
    }

    const pager = new Pager<number>(() => refresh())
    const { element, refresh } = polled(
      signal,
      () => historyOf(accountId, pager.cursor),
      (entries) => {
        const last = entries[PAGE_SIZE - 1]?.sequence
        pager.update('', last === 1 ? undefined : last)
        return view(entries)
      },
    )
    const controls = [muted(`Only ${accountId}`), html('a', { href: hrefTo('settlements') }, 'Show all accounts')]
    return { controls, body: [element, pager.element] }
  },
}
