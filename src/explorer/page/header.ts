import type { AlertPage } from '../shared/messages.js'
import { get, type Health } from './api.js'
import { html, show } from './dom.js'
import { clock, compact } from './format.js'
import type { Live } from './live.js'
import { currentPlace, hrefTo } from './place.js'
import { poll } from './poll.js'
import { themeButton } from './theme.js'
import { VIEWS } from './views.js'

const FOR_GOOD = new AbortController().signal

const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1)

function stateOf({ tick, problem }: Live, health: Health | undefined): { label: string; tone: string; why?: string } {
  if (problem !== undefined) {
    const age = tick === undefined ? '' : ` What you see is from ${clock(tick.atMs)}.`
    return { label: 'Disconnected', tone: 'bad', why: `${capitalised(problem)} Trying again.${age}` }
  }
  if (tick === undefined) return { label: 'Connecting', tone: 'plain' }
  if (health === undefined || health.status === 'ok') return { label: 'Live', tone: 'good' }

  const faults = Object.values(health.checks).filter((check) => check !== 'ok')
  const tone = health.status === 'degraded' ? 'warn' : 'bad'
  return { label: capitalised(health.status), tone, why: faults.map(capitalised).join(' ') }
}

const tab = (view: string, badge: number): HTMLElement =>
  html(
    'a',
    { href: hrefTo(view), 'aria-current': view === currentPlace().view && 'page' },
    capitalised(view),
    badge > 0 && html('span', { class: 'badge' }, compact(badge)),
  )

/** The bar at the top, and under it the banner that says what is wrong. */
export function createHeader(live: Live): HTMLElement[] {
  const address = html('h1', { class: 'mono' })
  const tabs = html('nav', { 'aria-label': 'Views' })
  const state = html('div', { class: 'state', role: 'status' })
  const banner = html('div', { role: 'alert' })
  let health: Health | undefined
  let alertCount = 0

  function render(): void {
    const { label, tone, why } = stateOf(live, health)
    const name = live.tick?.address === '' ? 'no address yet' : live.tick?.address
    document.title = [why && label, name, 'Switchyard'].filter(Boolean).join(' · ')
    document.body.classList.toggle('is-stale', live.problem !== undefined)
    show(address, name ?? '…')
    show(state, html('span', { class: `chip ${tone}` }, html('span', { class: 'dot' }), label))
    show(banner, why && html('p', { class: `banner ${tone}` }, why))
    show(
      tabs,
      [...VIEWS.keys()].map((view) => tab(view, view === 'alerts' ? alertCount : 0)),
    )
  }

  live.follow(render, FOR_GOOD)
  addEventListener('hashchange', render)
  poll(
    {
      load: () => Promise.all([get<Health>('health'), get<AlertPage>('alerts', { limit: 0 })]),
      render([report, { total }]) {
        health = report
        alertCount = total
        render()
      },
      // The stream fails too, and says why.
      fail: () => (health = undefined),
    },
    FOR_GOOD,
  )

  const brand = html(
    'div',
    { class: 'brand' },
    html('img', { src: 'files/page/icon.svg', alt: '', width: 32, height: 32 }),
    html('div', {}, html('span', {}, 'Switchyard'), address),
  )
  return [html('header', {}, brand, tabs, state, themeButton()), banner]
}
