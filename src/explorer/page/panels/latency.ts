import { percentile } from '../../shared/latency.js'
import { duration } from '../format.js'
import type { Panel } from '../panel.js'
import { type Chart, drawChart, type Series } from '../parts/chart.js'

const quantile = (label: string, fraction: number, tone: string): Series => ({
  label,
  tone,
  value: ({ latencies }) => percentile(latencies, fraction),
  reading: ({ latencies }) => duration(percentile(latencies, fraction)),
})

const CHART: Chart = {
  shape: 'lines',
  headline: ({ latencies }) => [duration(percentile(latencies, 0.5)), 'median'],
  series: () => [quantile('p50', 0.5, 'good'), quantile('p90', 0.9, 'series-2'), quantile('p99', 0.99, 'series-3')],
  axisLabel: (value) => (value === 0 ? '0' : duration(value)),
}

export const latency: Panel = {
  title: 'Latency',
  width: 'third',
  create: (context) => ({ body: drawChart(CHART, context) }),
}
