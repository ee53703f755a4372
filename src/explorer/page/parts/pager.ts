import { html, show } from '../dom.js'
import { button } from './inputs.js'

/** Steps through pages that each say where the next begins. It remembers the way, so that it can also step back. */
export class Pager<Cursor> {
  readonly element: HTMLElement
  readonly #summary = html('span', { class: 'muted' })
  readonly #back = button('Previous', () => this.#go(this.#trail.slice(0, -1)))
  readonly #forward = button('Next', () => {
    if (this.#next !== undefined) this.#go([...this.#trail, this.#next])
  })
  #trail: readonly Cursor[] = []
  #next: Cursor | undefined

  constructor(private readonly onTurn: () => void) {
    this.element = html('div', { class: 'card-foot', hidden: true }, this.#summary, this.#back, this.#forward)
  }

  /** `undefined` on the first page. */
  get cursor(): Cursor | undefined {
    return this.#trail.at(-1)
  }

  restart(): void {
    this.#go([])
  }

  update(summary: string, next: Cursor | undefined): void {
    this.#next = next
    this.#back.disabled = this.#trail.length === 0
    this.#forward.disabled = next === undefined
    this.#back.hidden = this.#forward.hidden = this.#back.disabled && this.#forward.disabled
    this.element.hidden = summary === '' && this.#back.hidden
    show(this.#summary, summary)
  }

  #go(trail: readonly Cursor[]): void {
    this.#trail = trail
    this.#next = undefined
    this.onTurn()
  }
}
