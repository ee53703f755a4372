import type { SeenPacket } from '../../shared/messages.js'
import { html } from '../dom.js'
import { clock, duration } from '../format.js'
import { hrefTo } from '../place.js'
import { meaningOf } from '../reject-codes.js'
import { button } from './inputs.js'
import { accountLink, chip, facts, money, mono, muted } from './text.js'

export const outcomeOf = ({ reject }: SeenPacket): HTMLElement =>
  reject === undefined
    ? chip('good', 'Fulfilled')
    : chip(reject.code.startsWith('F') ? 'bad' : 'warn', html('b', {}, reject.code), ` ${meaningOf(reject.code)}`)

/** Opens a dialog with all that is known of the packet. */
export function showDetails(packet: SeenPacket, parent: Element): void {
  const { atMs, destination, from, to, durationMs, reject } = packet
  const close = button('Close', () => dialog.close())
  const dialog = html(
    'dialog',
    { 'aria-label': 'Packet', closedby: 'any' },
    html('div', { class: 'card-head' }, html('h2', {}, `Packet at ${clock(atMs)}`), close),
    facts({
      Outcome: outcomeOf(packet),
      Destination: mono(destination),
      Received: [money(from.amount, from), ' from ', accountLink(from.accountId)],
      Forwarded: to ? [money(to.amount, to), ' to ', accountLink(to.accountId)] : muted('no'),
      Latency: duration(durationMs),
      'Rejected by': reject?.triggeredBy && mono(reject.triggeredBy),
      Message: reject?.message && html('q', { class: 'mono' }, reject.message),
    }),
    html(
      'div',
      { class: 'card-foot' },
      html('a', { href: hrefTo('routes', { address: destination }) }, 'Why does this address go there?'),
    ),
  )
  dialog.addEventListener('close', () => dialog.remove())
  parent.append(dialog)
  dialog.showModal()
}
