import { z } from 'zod'
import { describeError, type Logger, option } from '../../src/kit/index.js'
import { ageOption, delayOption, MINUTE_MS, type OptionsOf, urlOption } from '../shared/options.js'
import type { Price } from '../shared/priced-backend.js'
import { chooseCoin, type Coin, parseCoins, priceOfCoin } from './coins.js'
import { downloadJson, type Fetch } from './download.js'
import type { CryptoSource, Reading } from './source.js'

const KEYED_URL = 'https://pro-api.coinmarketcap.com/v3/cryptocurrency/quotes/latest'
const KEYLESS_URL = 'https://pro-api.coinmarketcap.com/public-api/v3/cryptocurrency/quotes/latest'

export const coinMarketCapOptions = {
  coinMarketCapApiUrl: urlOption.optional(),
  apiKey: option
    .text()
    .refine((key) => /^[!-~]+$/.test(key), 'must be printable ASCII with no spaces.')
    .optional(),
  coinIds: z.record(z.string(), option.integer(1, Number.MAX_SAFE_INTEGER)).default({}),
  // At two requests a refresh, this is under 9,000 credits a month, which the free plan covers.
  cryptoRefreshInterval: delayOption.default(10 * MINUTE_MS),
  cryptoMaxAge: ageOption.default(30 * MINUTE_MS),
}

/** CoinMarketCap's latest quotes for the coins that the accounts hold. */
export class CoinMarketCapSource implements CryptoSource {
  readonly name = 'CoinMarketCap'
  readonly readsEverything = false
  readonly refreshIntervalMs: number
  readonly longestRetryMs: number
  readonly maxAgeMs: number
  readonly #url: string
  readonly #headers: Record<string, string>
  readonly #base: string
  readonly #log: Logger
  /** The operator's choices, then ours. They stand, so that a change of rank cannot swap one coin for another. */
  readonly #coinIds: Map<string, number>
  readonly #currencyNames = new Intl.DisplayNames('en', { type: 'currency', fallback: 'none' })

  constructor(options: OptionsOf<typeof coinMarketCapOptions>, base: string, log: Logger) {
    const { apiKey } = options
    this.refreshIntervalMs = options.cryptoRefreshInterval
    // Retries spend credits too.
    this.longestRetryMs = options.cryptoRefreshInterval
    this.maxAgeMs = options.cryptoMaxAge
    this.#url = options.coinMarketCapApiUrl ?? (apiKey === undefined ? KEYLESS_URL : KEYED_URL)
    this.#headers = apiKey === undefined ? {} : { 'x-cmc_pro_api_key': apiKey }
    this.#base = base
    this.#log = log
    this.#coinIds = new Map(Object.entries(options.coinIds))
  }

  /** Tokens borrow the codes of currencies, so an ISO 4217 code is a coin only if the operator says so. */
  covers(assetCode: string): boolean {
    if (this.#coinIds.has(assetCode)) return true
    const isCurrency = /^[a-z]{3}$/i.test(assetCode) && this.#currencyNames.of(assetCode) !== undefined
    return !isCurrency && /^[a-z\d]{1,20}$/i.test(assetCode)
  }

  async read(fetch: Fetch, assetCodes: ReadonlySet<string>): Promise<Reading> {
    // One request takes ids or symbols, not both. Either may fail without spoiling the other.
    const ids = [...assetCodes].flatMap((assetCode) => this.#coinIds.get(assetCode) ?? [])
    const symbols = [...assetCodes].filter((assetCode) => !this.#coinIds.has(assetCode))
    const [byId, bySymbol] = await Promise.allSettled([
      this.#request('id', ids, fetch),
      this.#request('symbol', symbols, fetch),
    ])

    const prices = new Map<string, Price>()
    const faults = new Map<string, string>()
    for (const assetCode of assetCodes) {
      try {
        const id = this.#coinIds.get(assetCode)
        const coin = id === undefined ? this.#adopt(assetCode, valueOf(bySymbol)) : findCoin(id, valueOf(byId))
        if (coin !== undefined) prices.set(assetCode, priceOfCoin(coin, this.#base, this.maxAgeMs))
      } catch (error) {
        faults.set(assetCode, describeError(error))
      }
    }
    return { prices, faults, validUntilMs: Date.now() + this.maxAgeMs }
  }

  async #request(parameter: 'id' | 'symbol', values: (string | number)[], fetch: Fetch): Promise<Coin[]> {
    if (values.length === 0) return []
    const url = new URL(this.#url)
    url.searchParams.set(parameter, values.join(','))
    url.searchParams.set('convert', this.#base)
    url.searchParams.set('skip_invalid', 'true')
    return parseCoins(await downloadJson(url, fetch, this.#headers))
  }

  #adopt(symbol: string, coins: readonly Coin[]): Coin | undefined {
    const coin = chooseCoin(symbol, coins)
    if (coin === undefined) return undefined
    this.#coinIds.set(symbol, coin.id)
    this.#log.info('chose a CoinMarketCap coin by its symbol. currency=%s id=%d', symbol, coin.id)
    return coin
  }
}

function findCoin(id: number, coins: readonly Coin[]): Coin {
  const coin = coins.find((candidate) => candidate.id === id)
  if (coin === undefined) throw new Error(`the reply lacks the coin ${id}`)
  return coin
}

function valueOf<Value>(result: PromiseSettledResult<Value>): Value {
  if (result.status === 'rejected') throw result.reason
  return result.value
}
