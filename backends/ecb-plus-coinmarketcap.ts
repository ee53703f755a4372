import { type BackendServices, parseLenientOptions } from '../src/kit/index.js'
import { FeedBackend, feedBackendOptions } from './shared/feed-backend.js'
import { coinMarketCapOptions, CoinMarketCapSource } from './sources/coinmarketcap.js'

/** Currencies from the European Central Bank, and coins from CoinMarketCap. */
export default class EcbPlusCoinMarketCapBackend extends FeedBackend {
  constructor(options: Record<string, unknown>, services: BackendServices) {
    const settings = parseLenientOptions({ ...feedBackendOptions, ...coinMarketCapOptions }, options, services.log)
    super(settings, services, {
      createSource: (base) => new CoinMarketCapSource(settings, base, services.log),
      isFallback: false,
    })
  }
}
