import { type BackendServices, parseLenientOptions } from '../src/kit/index.js'
import { spreadOption } from './shared/options.js'
import { PAR, type Price, PricedBackend } from './shared/priced-backend.js'

/** Every asset is worth the same. Only the scales and the spread apply. */
export default class OneToOneBackend extends PricedBackend {
  constructor(options: Record<string, unknown>, services: BackendServices) {
    super(parseLenientOptions({ spread: spreadOption }, options, services.log).spread, services)
  }

  protected priceOf(): Price {
    return PAR
  }
}
