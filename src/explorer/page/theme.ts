import { html, svg } from './dom.js'

const KEY = 'switchyard-theme'

/** A browser that is set to keep nothing throws at the mere mention of its storage. */
function storage(): Storage | undefined {
  try {
    return localStorage
  } catch {
    return undefined
  }
}

/** Switches between the system's colour scheme and the other one. */
export function themeButton(): HTMLElement {
  const { dataset } = document.documentElement
  const apply = (theme: string): string => (dataset.theme = theme)
  apply(storage()?.getItem(KEY) ?? 'system')

  const icon = svg(
    'svg',
    { viewBox: '0 0 16 16', width: 16, height: 16, 'aria-hidden': 'true' },
    svg('circle', { cx: 8, cy: 8, r: 6.5, fill: 'none', stroke: 'currentColor', 'stroke-width': 1.5 }),
    svg('path', { d: 'M8 1.5a6.5 6.5 0 0 1 0 13z', fill: 'currentColor' }),
  )
  const button = html('button', { class: 'icon', 'aria-label': 'Switch between light and dark' }, icon)
  button.addEventListener('click', () => {
    const opposite = matchMedia('(prefers-color-scheme: dark)').matches ? 'light' : 'dark'
    const theme = apply(dataset.theme === opposite ? 'system' : opposite)
    storage()?.setItem(KEY, theme)
  })
  return button
}
