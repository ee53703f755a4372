import type { AccountRow, Books } from '../../shared/messages.js'
import { html, svg } from '../dom.js'
import { inUnits, percent } from '../format.js'
import type { Tone } from './text.js'

const toneOf = (usage = 0): Tone => (usage >= 0.95 ? 'bad' : usage >= 0.8 ? 'warn' : 'good')

/** A balance between its limits. Only the drawing uses floating point; the labels are exact. */
export function gauge({ assetScale }: AccountRow, books: Books): HTMLElement {
  const balance = Number(books.balance)
  const [minimum, maximum] = [Number(books.minimum), Number(books.maximum)]
  const threshold = Number(books.settleThreshold)

  // A side without a limit gets as much room as the largest figure needs.
  const reach = Math.max(...[balance * 2, minimum, maximum, threshold, 1].filter(Number.isFinite).map(Math.abs))
  const low = Math.min(Number.isFinite(minimum) ? minimum : -reach, balance, 0)
  const high = Math.max(Number.isFinite(maximum) ? maximum : reach, balance, 0)
  const at = (value: number): number => Math.min(Math.max((value - low) / (high - low || 1), 0), 1) * 100

  const bar = (kind: string, a: number, b: number): SVGElement =>
    svg('rect', { class: kind, x: `${at(Math.min(a, b))}%`, width: `${Math.abs(at(a) - at(b))}%`, y: 3, height: 8 })
  const mark = (kind: string, value: number): SVGElement =>
    svg('line', { class: kind, x1: `${at(value)}%`, x2: `${at(value)}%`, y1: 0, y2: 14 })

  const heldAbove = Number(books.pendingIncoming) + Number(books.pendingSettlement)
  const usage = books.usage === undefined ? 'no limits' : `${percent(books.usage)} used`
  return html(
    'div',
    { class: `gauge ${toneOf(books.usage)}` },
    svg(
      'svg',
      { height: 14, 'aria-hidden': 'true' },
      svg('rect', { class: 'track', width: '100%', y: 3, height: 8, rx: 4 }),
      bar('held', balance - Number(books.pendingOutgoing), balance + heldAbove),
      bar('used', 0, balance),
      mark('zero', 0),
      Number.isFinite(threshold) && mark('threshold', threshold),
    ),
    html(
      'div',
      { class: 'scale' },
      html('span', {}, inUnits(books.minimum, assetScale).figure),
      html('span', { class: 'usage' }, usage),
      html('span', {}, inUnits(books.maximum, assetScale).figure),
    ),
  )
}
