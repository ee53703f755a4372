import { escapeControls } from '../../logging.js'

export interface Column<Row> {
  readonly title: string
  readonly cell: (row: Row) => string
  readonly alignRight?: boolean
}

/** An amount of smallest units in the asset's own, with every digit: 150 at scale 2 is `1.50`. */
export function inUnits(amount: string, scale: number): string {
  const [, sign, digits] = /^(-?)(\d+)$/.exec(amount) ?? []
  if (digits === undefined || scale === 0) return amount
  const padded = digits.padStart(scale + 1, '0')
  return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`
}

export function table<Row>(rows: readonly Row[], columns: readonly Column<Row>[]): string[] {
  const padded = columns.map(({ title, cell, alignRight }) => {
    // Escaping changes a cell's width, so it cannot wait for the printer.
    const cells = [title, ...rows.map((row) => escapeControls(cell(row)))]
    const width = cells.reduce((widest, text) => Math.max(widest, text.length), 0)
    return cells.map((text) => (alignRight ? text.padStart(width) : text.padEnd(width)))
  })
  return Array.from({ length: rows.length + 1 }, (_, line) =>
    padded
      .map((cells) => cells[line])
      .join('  ')
      .trimEnd(),
  )
}

/** Labelled values, one a line. Those that are `undefined` are left out. */
export function fields(values: Record<string, string | number | undefined>): string[] {
  const shown = Object.entries(values).filter(([, value]) => value !== undefined)
  const width = Math.max(...shown.map(([label]) => label.length))
  return shown.map(([label, value]) => `${label.padEnd(width)}  ${value}`)
}
