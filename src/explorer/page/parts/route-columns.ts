import type { Child } from '../dom.js'
import { NOTHING } from '../format.js'
import type { Column } from './table.js'
import { accountLink, mono, muted } from './text.js'

/** A route as the admin API describes it. */
export interface Route {
  readonly prefix: string
  readonly peerId: string
  readonly source: 'api' | 'configured' | 'local' | 'learned'
  readonly priority?: number
  readonly path?: readonly string[]
}

const SOURCES = { api: 'set by API', configured: 'configured', local: 'local', learned: 'learned' }

export const nextHopOf = ({ peerId }: Route): Child => (peerId === '' ? muted('this connector') : accountLink(peerId))

export const sourceOf = ({ source, priority }: Route): string =>
  SOURCES[source] + (priority ? `, priority ${priority}` : '')

export const ROUTE_COLUMNS: readonly Column<Route>[] = [
  { title: 'Prefix', kind: 'grow', cell: ({ prefix }) => mono(prefix) },
  { title: 'Next hop', cell: nextHopOf },
  { title: 'Source', cell: sourceOf },
  { title: 'Path', kind: 'grow', cell: ({ path = [] }) => (path.length > 0 ? mono(path.join(' → ')) : muted(NOTHING)) },
]
