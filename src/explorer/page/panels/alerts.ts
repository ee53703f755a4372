import type { AlertPage } from '../../shared/messages.js'
import { get } from '../api.js'
import { type Child, html } from '../dom.js'
import { dateAndTime, whole } from '../format.js'
import { type Panel, polled } from '../panel.js'
import { type Column, table } from '../parts/table.js'
import { accountLink, empty, mono, muted } from '../parts/text.js'

const COLUMNS: readonly Column<AlertPage['alerts'][number]>[] = [
  { title: 'Last raised', cell: ({ updatedAt }) => dateAndTime(updatedAt) },
  { title: 'Account', cell: ({ accountId }) => accountLink(accountId) },
  { title: 'Message', kind: 'grow', cell: ({ message }) => message },
  {
    title: 'Raised by',
    kind: 'grow',
    cell: ({ triggeredBy }) => (triggeredBy === '' ? muted('this connector') : mono(triggeredBy)),
  },
  { title: 'Times', kind: 'number', cell: ({ count }) => whole(count) },
  { title: 'Id', cell: ({ id }) => mono(String(id)) },
]

function view({ total, alerts }: AlertPage): Child {
  if (total === 0) return empty('No alerts', 'Nothing needs your attention.')
  return [
    table(COLUMNS, alerts),
    html(
      'div',
      { class: 'card-foot muted' },
      total > alerts.length && `The latest ${alerts.length} of ${whole(total)}. `,
      'An alert stands until DELETE /alerts/ID, or a restart.',
    ),
  ]
}

export const alerts: Panel = {
  title: 'Alerts',
  width: 'full',
  create: ({ signal }) => ({ body: polled(signal, () => get<AlertPage>('alerts'), view).element }),
}
