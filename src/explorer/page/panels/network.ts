import type { Flow, Neighbour, Surroundings } from '../../shared/messages.js'
import { type Child, html, show, svg } from '../dom.js'
import { compact, counted, whole } from '../format.js'
import type { Panel } from '../panel.js'
import { empty } from '../parts/text.js'
import { hrefTo } from '../place.js'

const WIDTH = 440
const MIDDLE = WIDTH / 2
const ROW_HEIGHT = 64
const BOX = { width: 132, height: 50 }
const HUB_RADIUS = 22
const LONGEST_NAME = 12

interface Station extends Flow {
  readonly name: string
  readonly detail: string
  readonly isUp: boolean
  readonly href: string
}

const stationOf = ({ id, relation, assetCode, isConnected, incoming, outgoing }: Neighbour): Station => ({
  name: id,
  detail: `${relation} · ${assetCode}`,
  isUp: isConnected,
  href: hrefTo('accounts', { search: id }),
  incoming,
  outgoing,
})

/** Children first, so that they tend to the left and peers to the right. */
function stationsOf({ neighbours, others }: Surroundings): Station[] {
  const stations = neighbours
    .toSorted((a, b) => Number(b.relation === 'child') - Number(a.relation === 'child'))
    .map(stationOf)
  if (others.count === 0) return stations
  const detail = others.disconnected > 0 ? `${whole(others.disconnected)} down` : 'all connected'
  const isUp = others.disconnected < others.count
  return [...stations, { ...others, name: `${whole(others.count)} more`, detail, isUp, href: hrefTo('accounts') }]
}

const shortened = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length / 2)}…${text.slice(1 - length / 2)}` : text

/** `side` is -1 for the left and 1 for the right. The hub is at a height of zero. */
function drawStation({ name, detail, isUp, href, incoming, outgoing }: Station, side: number, y: number): SVGElement {
  const left = side < 0 ? 1 : WIDTH - BOX.width - 1
  const [start, end] = [side < 0 ? left + BOX.width : left, MIDDLE + side * HUB_RADIUS * 0.6]
  const bend = (start + end) / 2
  const track = (shift: number): string => {
    const [from, to] = [y + shift, y / 10 + shift]
    return `M${start} ${from}C${bend} ${from} ${bend} ${to} ${end} ${to}`
  }
  const flow = (kind: string, perSecond: number, shift: number): SVGElement =>
    svg('path', {
      class: `flow ${kind}`,
      d: track(shift),
      'stroke-width': perSecond > 0 ? Math.min(2 + Math.log10(1 + perSecond), 5.5).toFixed(1) : 0,
    })
  const text = (kind: string, down: number, ...content: Child[]): SVGElement =>
    svg('text', { class: kind, x: left + 10, y: y + down }, content)
  const [rateIn, rateOut] = [compact(Math.round(incoming)), compact(Math.round(outgoing))]
  const summary = `${name}, ${detail}: ${isUp ? 'connected' : 'down'}, ${rateIn} packets/s in, ${rateOut} out`

  return svg(
    'a',
    { href, class: isUp ? 'station good' : 'station bad', 'aria-label': summary },
    svg('title', {}, summary),
    svg('path', { class: 'rail', d: track(0) }),
    flow('incoming', incoming, -3),
    flow('outgoing', outgoing, 3),
    svg('rect', { x: left, y: y - BOX.height / 2, ...BOX, rx: 9 }),
    svg('circle', { cx: left + BOX.width - 11, cy: y + 1, r: 3.5 }),
    text('name', -9, shortened(name, LONGEST_NAME)),
    text('detail', 5, shortened(detail, 18)),
    isUp
      ? text(
          'detail',
          18,
          svg('tspan', { class: 'incoming' }, `${rateIn} in`),
          svg('tspan', { class: 'outgoing', dx: 8 }, `${rateOut} out`),
        )
      : text('down', 18, 'link down'),
  )
}

function draw(stations: readonly Station[]): Child {
  const rows = Math.ceil(stations.length / 2)
  const height = Math.max(rows, 2) * ROW_HEIGHT
  const column = (some: readonly Station[], side: number): SVGElement[] =>
    some.map((station, index) => drawStation(station, side, (index - (some.length - 1) / 2) * ROW_HEIGHT))
  const size = 2 * HUB_RADIUS
  return [
    svg(
      'svg',
      {
        viewBox: `0 ${-height / 2} ${WIDTH} ${height}`,
        role: 'group',
        'aria-label': 'This connector and its accounts',
      },
      svg('g', {}, column(stations.slice(0, rows), -1), column(stations.slice(rows), 1)),
      svg('image', { href: 'files/page/icon.svg', x: MIDDLE - HUB_RADIUS, y: -HUB_RADIUS, width: size, height: size }),
    ),
    html(
      'ul',
      { class: 'legend' },
      html('li', { class: 'incoming' }, 'packets/s in'),
      html('li', { class: 'outgoing' }, 'packets/s out'),
    ),
  ]
}

function linkSummary({ neighbours, others }: Surroundings): string {
  const total = neighbours.length + others.count
  const down = neighbours.filter(({ isConnected }) => !isConnected).length + others.disconnected
  return total === 0 ? '' : `${whole(total - down)} of ${counted(total, 'link')} up`
}

export const network: Panel = {
  title: 'Network',
  width: 'third',
  create({ live, signal }) {
    const controls = html('span', { class: 'muted' })
    const body = html('div', { class: 'network' })
    live.follow(() => {
      if (live.tick === undefined) return show(body, empty('Waiting for the connector'))
      const stations = stationsOf(live.tick.surroundings)
      show(controls, linkSummary(live.tick.surroundings))
      show(body, stations.length > 0 ? draw(stations) : empty('No accounts', 'Peers appear here once they are added.'))
    }, signal)
    return { controls, body }
  },
}
