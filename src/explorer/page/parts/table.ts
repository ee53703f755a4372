import { type Child, html } from '../dom.js'

export interface Column<Row> {
  readonly title: string
  readonly cell: (row: Row, index: number) => Child
  /** `number` aligns right, `grow` takes the spare width, and `clip` cuts what is too long. */
  readonly kind?: 'number' | 'grow' | 'clip'
}

/** On a narrow screen each row becomes a block, whose cells show their own titles. */
export function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): HTMLElement {
  const headings = columns.map(({ title, kind }) => html('th', { scope: 'col', class: kind }, title))
  const cellsOf = (row: Row, index: number): HTMLElement[] =>
    columns.map(({ title, kind, cell }) => html('td', { class: kind, 'data-title': title }, cell(row, index)))
  return html(
    'div',
    { class: 'table' },
    html(
      'table',
      {},
      html('thead', {}, html('tr', {}, headings)),
      html(
        'tbody',
        {},
        rows.map((row, index) => html('tr', {}, cellsOf(row, index))),
      ),
    ),
  )
}
