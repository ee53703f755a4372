import { type Backend, type BackendServices, option, Rate, parseLenientOptions } from '../src/kit/index.js'
import { spreadOption } from './shared/options.js'

const randomizerOptions = {
  spread: spreadOption,
  variation: option.number(-Infinity, Infinity).default(0.1),
}

/** A rate near one to one that differs for every packet, to test senders. It has no `quote`, which would be kept. */
export default class RandomizerBackend implements Backend {
  readonly #services: BackendServices
  readonly #spread: number
  readonly #variation: number

  constructor(options: Record<string, unknown>, services: BackendServices) {
    const { spread, variation } = parseLenientOptions(randomizerOptions, options, services.log)
    this.#services = services
    this.#spread = spread
    this.#variation = Math.min(Math.abs(variation), 1)
  }

  connect(): Promise<void> {
    this.#services.log.warn('exchange rates are random, which is for tests only. variation=%d', this.#variation)
    return Promise.resolve()
  }

  getRate(sourceAccount: string, destinationAccount: string): Promise<number> {
    return new Promise((resolve) => {
      const { getInfo } = this.#services
      const places = getInfo(destinationAccount).assetScale - getInfo(sourceAccount).assetScale
      const deviation = (1 - 2 * Math.random()) * this.#variation
      const rate = Rate.of(Math.max(0, 1 + deviation - this.#spread))
      resolve(rate.shiftedBy(places).toNumber())
    })
  }
}
