import type { BackendServices, Refusal } from '../../src/kit/index.js'
import { ecbOptions, EcbSource } from '../sources/ecb.js'
import type { CryptoSource } from '../sources/source.js'
import { AssetCensus } from './asset-census.js'
import { Feed } from './feed.js'
import { EURO_ONLY, mockDataOption } from './mock-data.js'
import { delayOption, type OptionsOf, SECOND_MS, spreadOption } from './options.js'
import { fixedPrice, notListed, type Price, PricedBackend } from './priced-backend.js'
import type { RateTable } from './rate-table.js'

export const feedBackendOptions = {
  ...ecbOptions,
  spread: spreadOption,
  mockData: mockDataOption.optional(),
  fetchTimeout: delayOption.default(5 * SECOND_MS),
}

interface CryptoSupplement {
  readonly createSource: (base: string) => CryptoSource
  /** Use the source only for assets that `ratesApiUrl` turns out not to list. */
  readonly isFallback: boolean
}

/** Prices from the ECB or `mockData`, and perhaps a crypto source. It fetches only what the accounts need. */
export abstract class FeedBackend extends PricedBackend {
  readonly #census: AssetCensus
  readonly #fixedRates: RateTable
  readonly #ecb: Feed | undefined
  readonly #crypto: Feed<CryptoSource> | undefined
  readonly #cryptoIsFallback: boolean

  protected constructor(
    options: OptionsOf<typeof feedBackendOptions>,
    services: BackendServices,
    crypto?: CryptoSupplement,
  ) {
    super(options.spread, services)
    const { base, table } = options.mockData ?? EURO_ONLY
    const onFetched = (): void => {
      this.#assignAssets()
      services.ratesChanged()
    }
    const context = {
      fetchTimeoutMs: options.fetchTimeout,
      log: services.log,
      transport: services.transport,
      onFetched,
    }

    this.#census = new AssetCensus(services, () => this.#assignAssets())
    this.#fixedRates = table
    this.#ecb = options.mockData ? undefined : new Feed(new EcbSource(options), context)
    this.#crypto = crypto && new Feed(crypto.createSource(base), context)
    this.#cryptoIsFallback = crypto?.isFallback ?? false
  }

  override async connect(): Promise<void> {
    this.#census.start()
    this.#assignAssets()
    // In this order, because the first answer can be what starts the second fetch.
    await this.#ecb?.settled()
    await this.#crypto?.settled()
  }

  disconnect(): Promise<void> {
    this.#census.stop()
    this.#assignAssets()
    return Promise.resolve()
  }

  protected priceOf(assetCode: string): Price | Refusal {
    const fixedRate = this.#fixedRates.get(assetCode)
    if (fixedRate !== undefined) return fixedPrice(fixedRate)
    return this.#feedFor(assetCode)?.priceOf(assetCode) ?? notListed(assetCode)
  }

  #feedFor(assetCode: string): Feed | undefined {
    if (this.#cryptoIsFallback && this.#ecb?.omits(assetCode) === false) return this.#ecb
    return this.#crypto?.source.covers(assetCode) ? this.#crypto : this.#ecb
  }

  #assignAssets(): void {
    const held = this.#census.assetCodes
    const toFetch = held.length < 2 ? [] : held.filter((assetCode) => !this.#fixedRates.has(assetCode))
    for (const feed of [this.#ecb, this.#crypto]) {
      feed?.want(new Set(toFetch.filter((assetCode) => this.#feedFor(assetCode) === feed)))
    }
  }
}
