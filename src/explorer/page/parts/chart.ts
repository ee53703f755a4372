import { type Child, html, show, svg } from '../dom.js'
import { clock, NOTHING } from '../format.js'
import type { PanelContext } from '../panel.js'
import { Slot, SLOT_COUNT } from '../timeline.js'

const HEIGHT = 100
const STEP = 10
const BAR_WIDTH = 7.5

export interface Series {
  readonly label: string
  readonly hint?: string
  /** A class that sets `--tone`. */
  readonly tone: string
  readonly value: (slot: Slot) => number | undefined
  readonly reading: (slot: Slot) => string
}

export interface Chart {
  readonly shape: 'bars' | 'lines'
  readonly headline: (slot: Slot) => [figure: string, caption: string]
  readonly series: (wholeSpan: Slot) => readonly Series[]
  readonly axisLabel: (value: number) => string
}

type Values = readonly (readonly (number | undefined)[])[]

function roundUp(value: number): number {
  if (value <= 0) return 1
  const magnitude = 10 ** Math.floor(Math.log10(value))
  return ([1, 2, 3, 4, 6, 8].find((step) => step * magnitude >= value) ?? 10) * magnitude
}

/** Each series on top of those before it. */
const stacked = (values: Values): number[][] =>
  values.map((row, level) =>
    row.map((_, index) => values.slice(0, level + 1).reduce((sum, lower) => sum + (lower[index] ?? 0), 0)),
  )

function barsPath(tops: readonly (number | undefined)[], bottoms: typeof tops, y: (value: number) => number): string {
  const bar = (top = 0, index: number): string =>
    `M${index * STEP + (STEP - BAR_WIDTH) / 2} ${y(top)}h${BAR_WIDTH}V${y(bottoms[index] ?? 0)}h${-BAR_WIDTH}z`
  return tops.map(bar).join('')
}

function linePath(values: readonly (number | undefined)[], y: (value: number) => number): string {
  // `h0` makes a lone point show as a dot.
  const point = (value: number | undefined, index: number): string =>
    value === undefined ? '' : `${values[index - 1] === undefined ? 'M' : 'L'}${(index + 0.5) * STEP} ${y(value)}h0`
  return values.map(point).join('')
}

function plot(chart: Chart, series: readonly Series[], slots: readonly (Slot | undefined)[], cursor?: number): Child {
  const own = series.map(({ value }) => slots.map((slot) => slot && value(slot)))
  const values: Values = chart.shape === 'bars' ? stacked(own) : own
  const peak = Math.max(0, ...values.flat().map((value) => value ?? 0))
  const ceiling = roundUp(peak)
  const y = (value: number): number => HEIGHT * (1 - value / ceiling)
  const width = SLOT_COUNT * STEP

  const paths = values.map((row, level) =>
    svg('path', {
      class: `${chart.shape} ${series[level]?.tone ?? ''}`,
      d: chart.shape === 'bars' ? barsPath(row, values[level - 1] ?? [], y) : linePath(row, y),
    }),
  )
  return [
    svg(
      'svg',
      { viewBox: `0 0 ${width} ${HEIGHT}`, preserveAspectRatio: 'none', 'aria-hidden': 'true' },
      svg('path', { class: 'grid', d: [0, HEIGHT / 2, HEIGHT].map((level) => `M0 ${level}h${width}`).join('') }),
      svg('rect', { class: 'cursor', x: (cursor ?? 0) * STEP, width: cursor === undefined ? 0 : STEP, height: HEIGHT }),
      paths,
    ),
    html(
      'div',
      { class: 'axis' },
      [ceiling, ceiling / 2, 0].map((value) => html('span', {}, peak > 0 || value === 0 ? chart.axisLabel(value) : '')),
    ),
  ]
}

const legendEntry = ({ label, hint, tone, reading }: Series, slot: Slot): HTMLElement =>
  html('li', { class: tone, title: hint }, label, ' ', html('b', {}, slot.elapsedMs > 0 ? reading(slot) : NOTHING))

/** Figures over time. They read for the whole span, or for the moment that the pointer or the arrow keys pick. */
export function drawChart(chart: Chart, { live, signal }: PanelContext): HTMLElement {
  const headline = html('div', { class: 'headline' })
  const area = html('div', { class: 'plot', tabindex: 0, role: 'img', 'aria-label': 'Chart. Arrow keys pick a time.' })
  const legend = html('ul', { class: 'legend' })
  let cursor: number | undefined

  function render(): void {
    const slots = live.timeline.slots()
    const wholeSpan = Slot.sum(slots)
    const picked = cursor === undefined ? undefined : slots[cursor]
    const slot = picked ?? wholeSpan
    const series = chart.series(wholeSpan)
    const [figure, caption] = chart.headline(slot)

    show(
      headline,
      html('b', {}, slot.elapsedMs > 0 ? figure : NOTHING),
      html('span', {}, caption),
      html('time', {}, picked === undefined ? `last ${live.timeline.span}` : clock(picked.atMs)),
    )
    show(area, plot(chart, series, slots, cursor))
    show(
      legend,
      series.map((one) => legendEntry(one, slot)),
    )
  }

  function pick(index: number | undefined): void {
    cursor = index === undefined ? undefined : Math.min(Math.max(index, 0), SLOT_COUNT - 1)
    render()
  }

  area.addEventListener('pointermove', ({ clientX }) => {
    const { left, width } = (area.firstElementChild ?? area).getBoundingClientRect()
    pick(Math.floor(((clientX - left) / width) * SLOT_COUNT))
  })
  area.addEventListener('keydown', ({ key }) => {
    if (key === 'ArrowLeft') pick((cursor ?? SLOT_COUNT) - 1)
    if (key === 'ArrowRight') pick((cursor ?? SLOT_COUNT) + 1)
  })
  for (const event of ['pointerleave', 'blur']) area.addEventListener(event, () => pick(undefined))
  live.follow(render, signal)
  return html('div', { class: 'chart' }, headline, area, legend)
}
