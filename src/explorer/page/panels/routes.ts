import { get } from '../api.js'
import { html, show } from '../dom.js'
import { whole } from '../format.js'
import { type Panel, polled } from '../panel.js'
import { searchBox } from '../parts/inputs.js'
import { Pager } from '../parts/pager.js'
import { type Route, ROUTE_COLUMNS } from '../parts/route-columns.js'
import { type Column, table } from '../parts/table.js'
import { chip, empty } from '../parts/text.js'
import { hrefTo } from '../place.js'

const PAGE_SIZE = 50

type Row = Route & { readonly isChosen: boolean }

const COLUMNS: readonly Column<Row>[] = [
  ...ROUTE_COLUMNS,
  { title: 'State', cell: ({ isChosen }) => (isChosen ? chip('good', 'In use') : chip('plain', 'Not in use')) },
  { title: 'More', cell: ({ prefix }) => html('a', { href: hrefTo('routes', { address: prefix }) }, 'Explain') },
]

/** The API lists what follows a text. This is the last text before `start`, as DEL sorts behind any address. */
const justBefore = (start: string): string =>
  start && `${start.slice(0, -1)}${String.fromCharCode(start.charCodeAt(start.length - 1) - 1)}\x7f`

export const routes: Panel = {
  title: 'Routes',
  width: 'full',
  create({ live, signal }) {
    let start = ''
    const pager = new Pager<string>(() => refresh())
    const { element, refresh } = polled(
      signal,
      () =>
        get<{ routes: Row[]; next?: string }>('../routes', {
          after: pager.cursor ?? justBefore(start),
          limit: PAGE_SIZE,
        }),
      ({ routes, next }) => {
        const rows = routes.filter(({ prefix }) => prefix.startsWith(start))
        pager.update('', next?.startsWith(start) ? next : undefined)
        return rows.length > 0 ? table(COLUMNS, rows) : empty(start === '' ? 'No routes' : 'No prefix starts like that')
      },
    )

    const size = html('span', { class: 'muted' })
    live.follow(() => show(size, live.tick && `${whole(live.tick.routeCount)} in use`), signal)
    const search = searchBox('Start of a prefix', '', (text) => {
      start = text
      pager.restart()
    })
    return { controls: [size, search], body: [element, pager.element] }
  },
}
