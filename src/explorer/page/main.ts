import { html } from './dom.js'
import { createHeader } from './header.js'
import { Live } from './live.js'
import type { Panel, PanelContext } from './panel.js'
import { empty } from './parts/text.js'
import { currentPlace } from './place.js'
import { poll } from './poll.js'
import { VIEWS } from './views.js'

const live = new Live()
const main = html('main')
let visit = new AbortController()

function card(panel: Panel, context: PanelContext): HTMLElement {
  const { controls, body } = panel.create(context)
  return html(
    'section',
    { class: `card ${panel.width}`, 'aria-label': panel.title },
    html('div', { class: 'card-head' }, html('h2', {}, panel.title), html('div', { class: 'controls' }, controls)),
    body,
  )
}

/** Holds the panel's place until the connector has said whether it is needed. */
function cardIfRelevant(panel: Panel, context: PanelContext): HTMLElement {
  const isRelevant = panel.isRelevant?.bind(panel)
  if (isRelevant === undefined) return card(panel, context)
  const place = html('template')
  const answered = new AbortController()
  const render = (isNeeded: boolean): void => {
    answered.abort()
    if (isNeeded) place.replaceWith(card(panel, context))
  }
  // The view's other panels report a connector that does not answer.
  poll({ load: isRelevant, render, fail: () => undefined }, AbortSignal.any([context.signal, answered.signal]))
  return place
}

function showView(): void {
  visit.abort()
  visit = new AbortController()
  const { view, parameters } = currentPlace()
  const cards = VIEWS.get(view)?.map((panel) => cardIfRelevant(panel, { live, parameters, signal: visit.signal }))
  main.dataset.view = view
  main.replaceChildren(...(cards ?? [html('div', { class: 'card full' }, empty('There is no such view.'))]))
}

document.body.append(...createHeader(live), main)
addEventListener('hashchange', showView)
showView()
