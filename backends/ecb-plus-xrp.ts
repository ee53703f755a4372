import { type BackendServices, parseLenientOptions } from '../src/kit/index.js'
import { FeedBackend, feedBackendOptions } from './shared/feed-backend.js'
import { krakenOptions, KrakenSource } from './sources/kraken.js'

/** Currencies from the European Central Bank, and XRP from Kraken. */
export default class EcbPlusXrpBackend extends FeedBackend {
  constructor(options: Record<string, unknown>, services: BackendServices) {
    const settings = parseLenientOptions({ ...feedBackendOptions, ...krakenOptions }, options, services.log)
    super(settings, services, {
      createSource: (base) => new KrakenSource(settings, base),
      // As in ilp-connector, an operator's own server may price XRP too.
      isFallback: settings.ratesApiUrl !== undefined && settings.xrpApiUrl === undefined,
    })
  }
}
