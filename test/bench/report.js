export const whole = (value) => Math.round(value).toLocaleString('en-US')

/** Prints a Markdown table with its columns lined up. */
export function printTable(title, header, rows) {
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((row) => row[column].length)))
  const line = (cells) =>
    `| ${cells.map((cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]))).join(' | ')} |`
  console.log(
    [`\n${title}\n`, line(header), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)].join('\n'),
  )
}

/** One row for each subject's figures. */
export function printFigures(title, figures) {
  printTable(
    title,
    ['', 'packets/s', 'per CPU-second', 'p50 ms', 'p99 ms', 'peak MB', "load's CPU"],
    Object.entries(figures).map(([name, { perSecond, perCpuSecond, p50, p99, peakMb, loadCpu }]) => [
      name,
      whole(perSecond),
      whole(perCpuSecond),
      p50.toFixed(2),
      p99.toFixed(2),
      whole(peakMb),
      `${Math.round(loadCpu * 100)}%`,
    ]),
  )
}

export function printTarget(what, value, { atLeast = -Infinity, atMost = Infinity }) {
  if (Number.isNaN(value)) return
  const bound = atLeast > -Infinity ? `at least ${atLeast}` : `at most ${Number(atMost.toFixed(2))}`
  console.log(`${value >= atLeast && value <= atMost ? 'met   ' : 'MISSED'} ${what}: ${value.toFixed(2)} (${bound})`)
}
