import { BigNumber } from 'bignumber.js'
import { z } from 'zod'
import { Rate } from '../../src/kit/index.js'
import { ageOption, delayOption, MINUTE_MS, type OptionsOf, SECOND_MS, urlOption } from '../shared/options.js'
import { ONE, positiveRate } from '../shared/rate-table.js'
import { downloadJson, type Fetch } from './download.js'
import type { CryptoSource, Reading } from './source.js'

const TICKER_URL = 'https://api.kraken.com/0/public/Ticker'
// The middle of a wider gap, as in a halted market, is not a price.
const HIGHEST_ASK_OVER_BID = 1.1

export const krakenOptions = {
  xrpApiUrl: urlOption.optional(),
  cryptoRefreshInterval: delayOption.default(30 * SECOND_MS),
  cryptoMaxAge: ageOption.default(5 * MINUTE_MS),
}

const bestOffer = z.tuple([z.string().refine((price) => positiveRate(price) !== undefined)], z.unknown())
const tickerReply = z.object({ result: z.record(z.string(), z.object({ a: bestOffer, b: bestOffer })) })

/** XRP at the middle of the best bid and ask on Kraken's public ticker. */
export class KrakenSource implements CryptoSource {
  readonly name = 'Kraken'
  readonly readsEverything = true
  readonly longestRetryMs = MINUTE_MS
  readonly refreshIntervalMs: number
  readonly maxAgeMs: number
  readonly #url: URL

  constructor(options: OptionsOf<typeof krakenOptions>, base: string) {
    this.refreshIntervalMs = options.cryptoRefreshInterval
    this.maxAgeMs = options.cryptoMaxAge
    this.#url = new URL(options.xrpApiUrl ?? TICKER_URL)
    this.#url.searchParams.set('pair', `XRP${base}`)
  }

  covers(assetCode: string): boolean {
    return assetCode === 'XRP'
  }

  async read(fetch: Fetch): Promise<Reading> {
    const unitsPerBase = ONE.dividedBy(middlePrice(await downloadJson(this.#url, fetch)))
    const validUntilMs = Date.now() + this.maxAgeMs
    return { prices: new Map([['XRP', { unitsPerBase, validUntilMs }]]), validUntilMs }
  }
}

function middlePrice(reply: unknown): Rate {
  // Kraken answers under its own name for the pair, such as XXRPZEUR, and reports errors with HTTP 200.
  const [ticker, ...others] = Object.values(tickerReply.safeParse(reply).data?.result ?? {})
  if (ticker === undefined || others.length > 0) throw new Error('the reply holds no usable ticker')

  const ask = new BigNumber(ticker.a[0])
  const bid = new BigNumber(ticker.b[0])
  if (ask.lt(bid) || ask.gt(bid.times(HIGHEST_ASK_OVER_BID))) throw new Error('the bid and the ask disagree')
  return Rate.of(ask.plus(bid).times(0.5).toFixed())
}
