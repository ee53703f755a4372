import { escapeControls } from '../../logging.js'

export interface Column<Row> {
  readonly title: string
  readonly cell: (row: Row) => string
  readonly alignRight?: boolean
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
