import { messageOf } from './api.js'
import { type Child, html, show } from './dom.js'
import type { Live } from './live.js'
import { poll } from './poll.js'

export interface PanelContext {
  readonly live: Live
  /** What follows the `?` in the page's fragment. */
  readonly parameters: URLSearchParams
  /** Ends when the operator leaves the view. */
  readonly signal: AbortSignal
}

/** One card of a view. */
export interface Panel {
  readonly title: string
  readonly width: 'third' | 'two-thirds' | 'full'
  /** For a panel that only some connectors have a use for. It appears once this gives true. */
  isRelevant?(): Promise<boolean>
  create(context: PanelContext): { readonly controls?: Child; readonly body: Child }
}

/** A part of a panel that is asked for again and again. After a failure it keeps what it had, and says so. */
export function polled<Answer>(
  signal: AbortSignal,
  load: () => Promise<Answer>,
  view: (answer: Answer) => Child,
): { element: HTMLElement; refresh: () => void } {
  const notice = html('div', { class: 'notice', role: 'status' })
  const content = html('div', { class: 'polled' })
  const render = (answer: Answer): void => {
    show(notice)
    show(content, view(answer))
  }
  const fail = (error: unknown): void => show(notice, `Not up to date: ${messageOf(error)}`)
  return { element: html('div', {}, notice, content), refresh: poll({ load, render, fail }, signal) }
}
