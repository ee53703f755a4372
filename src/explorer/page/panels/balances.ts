import type { AccountPage, AccountRow } from '../../shared/messages.js'
import { get } from '../api.js'
import { type Child, html } from '../dom.js'
import { counted, NOTHING, whole } from '../format.js'
import { type Panel, polled } from '../panel.js'
import { gauge } from '../parts/gauge.js'
import { choice, searchBox } from '../parts/inputs.js'
import { Pager } from '../parts/pager.js'
import { type Column, table } from '../parts/table.js'
import { accountLink, chip, empty, money, muted } from '../parts/text.js'
import { hrefTo } from '../place.js'

const PAGE_SIZE = 25
const NEAREST = 4
const ORDERS = { id: 'By name', usage: 'Nearest limit', link: 'Down first' }

const below = (text: Child): HTMLElement => html('small', {}, text)

function balanceOf(account: AccountRow): Child {
  if (account.books === undefined) return muted('not tracked')
  const { balance } = account.books
  return [money(balance, account), below(balance === '0' ? 'even' : balance.startsWith('-') ? 'we owe' : 'owes us')]
}

function holdsOf(account: AccountRow): Child {
  const { pendingIncoming = '0', pendingOutgoing = '0', pendingSettlement = '0' } = account.books ?? {}
  const holds = Object.entries({ in: pendingIncoming, out: pendingOutgoing, settling: pendingSettlement })
    .filter(([, amount]) => amount !== '0')
    .map(([kind, amount]) => below([`${kind} `, money(amount, account)]))
  return holds.length > 0 ? holds : muted(NOTHING)
}

function thresholdOf(account: AccountRow): Child {
  const { settleThreshold = '-Infinity' } = account.books ?? {}
  return settleThreshold === '-Infinity' ? muted(NOTHING) : money(settleThreshold, account)
}

const COLUMNS: readonly Column<AccountRow>[] = [
  { title: 'Account', cell: ({ id, relation }) => [html('b', {}, id), below(relation)] },
  { title: 'Link', cell: ({ isConnected }) => (isConnected ? chip('good', 'Up') : chip('bad', 'Down')) },
  { title: 'Balance', kind: 'number', cell: balanceOf },
  { title: 'Limits', kind: 'grow', cell: (account) => account.books && gauge(account, account.books) },
  { title: 'Held', kind: 'number', cell: holdsOf },
  { title: 'Settles below', kind: 'number', cell: thresholdOf },
  { title: 'More', cell: ({ id }) => html('a', { href: hrefTo('settlements', { account: id }) }, 'History') },
]

export const balances: Panel = {
  title: 'Balances',
  width: 'full',
  create({ parameters, signal }) {
    const query = { search: parameters.get('search') ?? '', order: 'id' }
    const pager = new Pager<number>(() => refresh())
    const { element, refresh } = polled(
      signal,
      () => get<AccountPage>('accounts', { ...query, offset: pager.cursor, limit: PAGE_SIZE }),
      ({ total, accounts }) => {
        const start = pager.cursor ?? 0
        const end = start + accounts.length
        const range = accounts.length < total ? `${whole(start + 1)}–${whole(end)} of ` : ''
        pager.update(accounts.length > 0 ? range + counted(total, 'account') : '', end < total ? end : undefined)
        if (accounts.length > 0) return table(COLUMNS, accounts)
        return empty(query.search === '' ? 'No accounts' : 'No account matches')
      },
    )
    const ask = (change: Partial<typeof query>): void => {
      Object.assign(query, change)
      pager.restart()
    }
    const controls = [
      searchBox('Account or asset', query.search, (search) => ask({ search })),
      choice('Order', ORDERS, 'id', (order) => ask({ order })),
    ]
    return { controls, body: [element, pager.element] }
  },
}

function nearest({ accounts }: AccountPage): Child {
  const items = accounts.flatMap((account) => {
    const { id, books } = account
    if (books?.usage === undefined) return []
    return html('li', {}, html('div', {}, accountLink(id), money(books.balance, account)), gauge(account, books))
  })
  return items.length > 0 ? html('ul', { class: 'limits' }, items) : empty('No account has a limit')
}

export const nearestLimits: Panel = {
  title: 'Nearest to a limit',
  width: 'third',
  create: ({ signal }) => ({
    controls: html('span', { class: 'threshold-key muted' }, 'settlement threshold'),
    body: polled(signal, () => get<AccountPage>('accounts', { order: 'usage', limit: NEAREST }), nearest).element,
  }),
}
