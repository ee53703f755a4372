import { HttpError } from '../kit/http.js'

/** Work under way, bounded in number. */
export class Workload {
  readonly #underWay = new Set<Promise<unknown>>()

  constructor(private readonly limit: number) {}

  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#underWay.size >= this.limit) throw new HttpError(503, 'the verifier is busy.')
    const running = work()
    this.#underWay.add(running)
    try {
      return await running
    } finally {
      this.#underWay.delete(running)
    }
  }

  async finished(): Promise<void> {
    await Promise.allSettled(this.#underWay)
  }
}
