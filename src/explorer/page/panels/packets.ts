import { passes } from '../../shared/filter.js'
import type { SeenPacket } from '../../shared/messages.js'
import { html, show } from '../dom.js'
import { clock, duration, NOTHING, whole } from '../format.js'
import type { Live } from '../live.js'
import type { Panel } from '../panel.js'
import { button, choice, searchBox } from '../parts/inputs.js'
import { outcomeOf, showDetails } from '../parts/packet-details.js'
import { type Column, table } from '../parts/table.js'
import { empty, money, mono, muted } from '../parts/text.js'

const ROWS = 100
const OUTCOME_LABELS = { all: 'All', fulfilled: 'Fulfilled', rejected: 'Rejected' }

const COLUMNS: readonly Column<SeenPacket>[] = [
  { title: 'Time', cell: ({ atMs }, index) => html('button', { class: 'opener', value: index }, clock(atMs)) },
  {
    title: 'Route',
    kind: 'clip',
    cell: ({ from, to }) => [from.accountId, muted(' → '), to?.accountId ?? muted('here')],
  },
  { title: 'Destination', kind: 'clip', cell: ({ destination }) => mono(destination) },
  { title: 'Outcome', kind: 'clip', cell: outcomeOf },
  { title: 'In', kind: 'number', cell: ({ from }) => money(from.amount, from) },
  { title: 'Out', kind: 'number', cell: ({ to }) => (to ? money(to.amount, to) : muted(NOTHING)) },
  { title: 'Latency', kind: 'number', cell: ({ durationMs }) => duration(durationMs) },
]

function statusOf({ tick }: Live, isPaused: boolean): string {
  if (isPaused) return 'Paused. The charts run on.'
  if (tick === undefined || tick.matched === tick.packets.length) return 'Newest first. Choose a row for its details.'
  return `A sample: ${whole(tick.packets.length)} of the last second's ${whole(tick.matched)} packets. The charts count all.`
}

export const packets: Panel = {
  title: 'Packets',
  width: 'two-thirds',
  create({ live, signal }) {
    const list = html('div', { class: 'packets' })
    const status = html('span', { class: 'muted' })
    const body = html('div', { class: 'fill' }, list, html('div', { class: 'card-foot' }, status))
    const pause = button('Pause', () => setPaused(frozen === undefined))
    let frozen: readonly SeenPacket[] | undefined
    let shown: readonly SeenPacket[] = []

    function render(): void {
      const { filter } = live
      shown = (frozen ?? live.packets)
        .filter(({ from, to, destination, reject }) =>
          passes(filter, from.accountId, to?.accountId, destination, reject?.code),
        )
        .slice(0, ROWS)
      const nothing =
        filter.search === '' && filter.outcome === 'all'
          ? empty('No packets yet', 'They appear here as the connector answers them.')
          : empty('No packets match', 'New ones that do will appear here.')
      show(list, shown.length > 0 ? table(COLUMNS, shown) : nothing)
      show(status, statusOf(live, frozen !== undefined))
    }

    function setPaused(isPaused: boolean): void {
      frozen = isPaused ? (frozen ?? live.packets) : undefined
      show(pause, isPaused ? 'Resume' : 'Pause')
      pause.classList.toggle('primary', isPaused)
      render()
    }

    // A row must not become another packet under the operator's hands.
    list.addEventListener('focusin', () => setPaused(true))
    list.addEventListener('click', ({ target }) => {
      const opener = target instanceof Element ? target.closest('tr')?.querySelector('button') : undefined
      const packet = opener && shown[Number(opener.value)]
      if (!packet) return
      setPaused(true)
      showDetails(packet, body)
    })
    live.follow(render, signal)

    const controls = [
      searchBox('Account, address or code', live.filter.search, (search) => live.setFilter({ ...live.filter, search })),
      choice('Outcome', OUTCOME_LABELS, live.filter.outcome, (outcome) => live.setFilter({ ...live.filter, outcome })),
      pause,
    ]
    return { controls, body }
  },
}
