import { get } from '../api.js'
import { type Child, html } from '../dom.js'
import { type Panel, polled } from '../panel.js'
import { type Column, table } from '../parts/table.js'
import { chip, empty, money } from '../parts/text.js'

type Figure = 'owedToUs' | 'owedByUs' | 'position' | 'settled' | 'adjusted' | 'total'
type Totals = Readonly<Record<Figure, string>> & { readonly assetScale: number }
type Asset = Totals & { readonly assetCode: string }

interface TrialBalance {
  readonly assets: Record<string, Totals>
}

const figure = (title: string, name: Figure): Column<Asset> => ({
  title,
  kind: 'number',
  cell: (asset) => money(asset[name], asset),
})

const COLUMNS: readonly Column<Asset>[] = [
  { title: 'Asset', cell: ({ assetCode }) => html('b', {}, assetCode) },
  { title: 'Position', kind: 'number', cell: (asset) => html('b', {}, money(asset.position, asset)) },
  figure('Owed to us', 'owedToUs'),
  figure('Owed by us', 'owedByUs'),
  figure('Paid less received', 'settled'),
  figure('Adjusted', 'adjusted'),
  {
    title: 'Books',
    kind: 'number',
    cell: (asset) =>
      asset.total === '0' ? chip('good', 'Balanced') : chip('bad', 'Off by ', money(asset.total, asset)),
  },
]

function view({ assets }: TrialBalance): Child {
  const rows = Object.entries(assets).map(([assetCode, totals]) => ({ assetCode, ...totals }))
  if (rows.length === 0) return empty('Nothing on the books', 'Each asset appears with its first account.')
  return table(
    COLUMNS,
    rows.sort((a, b) => a.assetCode.localeCompare(b.assetCode)),
  )
}

export const positions: Panel = {
  title: 'Position per asset',
  width: 'full',
  create: ({ signal }) => ({
    controls: html('span', { class: 'muted' }, 'Taken in less paid out for packets. Negative where we sold the asset.'),
    body: polled(signal, () => get<TrialBalance>('../ledger'), view).element,
  }),
}
