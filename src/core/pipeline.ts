import type { Handler, Pipeline, Position, Step } from '../kit/middleware.js'

interface Entry<In, Out> {
  readonly name: string
  /** Absent where a built-in is idle. Its name still marks the place for others. */
  readonly step: Step<In, Out> | undefined
}

/** The named steps of one of an account's pipelines, until they are composed into one function. */
export class PipelineBuilder<In, Out> implements Pipeline<In, Out> {
  readonly #entries: Entry<In, Out>[] = []

  use(name: string, step: Step<In, Out>, position?: Position): void {
    this.#entries.splice(this.#indexFor(position), 0, { name, step })
  }

  /** Keeps a place for a built-in that has added no step of its own. */
  mark(name: string): void {
    if (this.#entries.at(-1)?.name !== name) this.#entries.push({ name, step: undefined })
  }

  /** `filling` takes the place that is marked with its name. */
  compose(last: Handler<In, Out>, filling?: Entry<In, Out>): Handler<In, Out> {
    return this.#entries.reduceRight<Handler<In, Out>>((next, entry) => {
      const step = entry.step ?? (entry.name === filling?.name ? filling.step : undefined)
      return step === undefined ? next : (value) => step(value, next)
    }, last)
  }

  composeWithout(name: string, last: Handler<In, Out>): Handler<In, Out> {
    const rest = new PipelineBuilder<In, Out>()
    rest.#entries.push(...this.#entries.filter((entry) => entry.name !== name))
    return rest.compose(last)
  }

  #indexFor(position: Position | undefined): number {
    if (position === undefined) return this.#entries.length
    if (position === 'first') return 0
    return 'before' in position ? this.#find(position.before, 'before') : this.#find(position.after, 'after') + 1
  }

  #find(name: string, side: string): number {
    // A custom middleware may have taken the name of a disabled built-in.
    const active = this.#entries.findIndex((entry) => entry.name === name && entry.step !== undefined)
    const index = active < 0 ? this.#entries.findIndex((entry) => entry.name === name) : active
    if (index < 0) throw new Error(`could not insert ${side} middleware; not found. name=${name}`)
    return index
  }
}
