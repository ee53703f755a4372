import { compact, percent, whole } from '../format.js'
import type { Panel } from '../panel.js'
import { type Chart, drawChart, type Series } from '../parts/chart.js'
import { meaningOf } from '../reject-codes.js'
import type { Slot } from '../timeline.js'

const NAMED_CODES = 5

function codeSeries(label: string, hint: string, tone: string, codes: readonly string[]): Series {
  const count = (slot: Slot): number => codes.reduce((sum, code) => sum + (slot.rejects.get(code) ?? 0), 0)
  return { label, hint, tone, value: (slot) => slot.perSecond(count(slot)), reading: (slot) => whole(count(slot)) }
}

const CHART: Chart = {
  shape: 'bars',
  headline: ({ fulfilled, rejected }) => [percent(rejected / (fulfilled + rejected || 1)), 'of packets'],
  series({ rejects }) {
    const commonestFirst = [...rejects].sort(([, a], [, b]) => b - a).map(([code]) => code)
    // In the order of the alphabet, a code keeps its colour when it overtakes another.
    const named = commonestFirst
      .filter((code) => code !== 'other')
      .slice(0, NAMED_CODES)
      .sort()
    const rest = commonestFirst.filter((code) => !named.includes(code))
    return [
      ...named.map((code, index) => codeSeries(code, meaningOf(code), `series-${index}`, [code])),
      ...(rest.length > 0 ? [codeSeries('other', rest.join(', '), 'plain', rest)] : []),
    ]
  },
  axisLabel: (value) => (value === 0 ? '0' : `${value < 1 ? value.toPrecision(2) : compact(value)}/s`),
}

export const rejects: Panel = {
  title: 'Rejects',
  width: 'third',
  create: (context) => ({ body: drawChart(CHART, context) }),
}
