import type { AdminClient } from './client.js'
import type { RemoteAction, Report } from './command.js'
import { type Column, table } from './format.js'

const LARGEST_PAGE = 10_000

interface Options {
  readonly limit: number
  readonly after?: string
  readonly all?: boolean
}

interface Route {
  readonly prefix: string
  readonly peerId: string
  readonly source: string
  readonly priority?: number
  readonly path?: string[]
}

interface Page {
  readonly routes: (Route & { isChosen: boolean })[]
  readonly next?: string | undefined
}

interface Explanation {
  readonly chosen: (Route & { isConnected: boolean }) | null
  readonly others: (Route & { reason: string })[]
}

const COLUMNS: Column<Route>[] = [
  { title: 'PREFIX', cell: ({ prefix }) => prefix },
  { title: 'NEXT HOP', cell: ({ peerId }) => peerId || '-' },
  { title: 'SOURCE', cell: ({ source }) => source },
  { title: 'PRIORITY', cell: ({ priority }) => `${priority ?? '-'}`, alignRight: true },
  { title: 'PATH', cell: ({ path = [] }) => path.join(' ') || '-' },
]

async function list(node: AdminClient, { limit, after, all }: Options): Promise<Report> {
  const pages: Page[] = []
  let next = after
  do {
    const page = await node.get<Page>('/routes', { query: { after: next, limit: all ? LARGEST_PAGE : limit } })
    pages.push(page)
    next = page.next
  } while (all && next !== undefined)

  const found = pages.flatMap((page) => page.routes)
  const lines = table(found, [...COLUMNS, { title: 'USED', cell: ({ isChosen }) => (isChosen ? 'yes' : 'no') }])
  if (next !== undefined) lines.push('', `There are more. Go on with --after ${next}, or give --all.`)
  return { json: { routes: found, next }, lines }
}

async function explain(node: AdminClient, destination: string): Promise<Report> {
  const explanation = await node.get<Explanation>('/routing/explain', { query: { destination } })
  const { chosen, others } = explanation
  const isRouted = chosen !== null && chosen.peerId !== ''
  const verdict = isRouted
    ? `${destination} goes to ${chosen.peerId}${chosen.isConnected ? '' : ', whose link is down'}.`
    : `No account takes packets for ${destination}.`

  const matching = chosen === null ? others : [{ ...chosen, reason: 'chosen' }, ...others]
  const details = table(matching, [...COLUMNS, { title: 'OUTCOME', cell: ({ reason }) => reason }])
  return {
    json: explanation,
    lines: matching.length === 0 ? [verdict] : [verdict, '', ...details],
    hasFailed: !isRouted || !chosen.isConnected,
  }
}

export const routes: RemoteAction<Options> = ({ node, options, operands: [address] }) =>
  address === undefined ? list(node, options) : explain(node, address)
