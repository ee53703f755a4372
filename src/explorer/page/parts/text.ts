import type { Unit } from '../../shared/messages.js'
import { type Child, html } from '../dom.js'
import { inUnits } from '../format.js'
import { hrefTo } from '../place.js'

export type Tone = 'good' | 'warn' | 'bad' | 'plain'

export const chip = (tone: Tone, ...text: Child[]): HTMLElement => html('span', { class: `chip ${tone}` }, text)
export const muted = (...text: Child[]): HTMLElement => html('span', { class: 'muted' }, text)
export const mono = (text: string): HTMLElement => html('span', { class: 'mono' }, text)

/** The trailing zeros are faint, but there: they keep a column's decimal points in line. */
export function money(amount: string, { assetCode, assetScale }: Unit): HTMLElement {
  const { figure, padding } = inUnits(amount, assetScale)
  return html(
    'span',
    { class: 'money' },
    figure,
    html('span', { class: 'padding' }, padding),
    html('span', { class: 'asset' }, ` ${assetCode}`),
  )
}

export const accountLink = (id: string): HTMLElement => html('a', { href: hrefTo('accounts', { search: id }) }, id)

export const empty = (headline: string, hint?: string): HTMLElement =>
  html('div', { class: 'empty' }, html('strong', {}, headline), hint !== undefined && html('p', {}, hint))

/** Labelled values. Those that are absent are left out. */
export const facts = (values: Record<string, Child>): HTMLElement =>
  html(
    'dl',
    { class: 'facts' },
    Object.entries(values).map(([label, value]) => value && [html('dt', {}, label), html('dd', {}, value)]),
  )
