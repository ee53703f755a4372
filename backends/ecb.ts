import { type BackendServices, parseLenientOptions } from '../src/kit/index.js'
import { FeedBackend, feedBackendOptions } from './shared/feed-backend.js'

/** Currencies at the European Central Bank's daily reference rates. */
export default class EcbBackend extends FeedBackend {
  constructor(options: Record<string, unknown>, services: BackendServices) {
    super(parseLenientOptions(feedBackendOptions, options, services.log), services)
  }
}
