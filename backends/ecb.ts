import type { BackendServices } from '../src/kit/index.js'
import { FeedBackend, feedBackendOptions } from './shared/feed-backend.js'
import { readOptions } from './shared/options.js'

/** Currencies at the European Central Bank's daily reference rates. */
export default class EcbBackend extends FeedBackend {
  constructor(options: Record<string, unknown>, services: BackendServices) {
    super(readOptions(feedBackendOptions, options, services.log), services)
  }
}
