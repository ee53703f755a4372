/** Runs the tasks that share a key one after another, and keeps nothing for a key that has none. */
export class Turns {
  readonly #latest = new Map<string, Promise<unknown>>()

  take<Result>(key: string, task: () => Result | Promise<Result>): Promise<Result> {
    const result = Promise.resolve(this.#latest.get(key)).then(task)
    const forget = (): unknown => this.#latest.get(key) === ended && this.#latest.delete(key)
    const ended = result.then(forget, forget)
    this.#latest.set(key, ended)
    return result
  }
}
