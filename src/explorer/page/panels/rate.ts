import { compact, whole } from '../format.js'
import type { Panel } from '../panel.js'
import { type Chart, drawChart, type Series } from '../parts/chart.js'
import { choice } from '../parts/inputs.js'

const outcome = (label: 'fulfilled' | 'rejected', tone: string): Series => ({
  label,
  tone,
  value: (slot) => slot.perSecond(slot[label]),
  reading: (slot) => whole(slot[label]),
})

const CHART: Chart = {
  shape: 'bars',
  headline(slot) {
    const perSecond = slot.perSecond(slot.fulfilled + slot.rejected)
    return [perSecond < 100 ? compact(perSecond) : whole(perSecond), 'packets/s']
  },
  series: () => [outcome('fulfilled', 'good'), outcome('rejected', 'bad')],
  axisLabel: compact,
}

export const rate: Panel = {
  title: 'Rate',
  width: 'third',
  create(context) {
    const { live } = context
    const spans = { '1 min': '1 min', '10 min': '10 min', '1 hour': '1 hour' }
    const controls = choice('Span of the charts', spans, live.timeline.span, (span) => {
      live.timeline.span = span
      live.announce()
    })
    return { controls, body: drawChart(CHART, context) }
  },
}
