import sax from 'sax'
import type { Rate } from '../../src/kit/index.js'
import { ageOption, DAY_MS, delayOption, HOUR_MS, MINUTE_MS, type OptionsOf, urlOption } from '../shared/options.js'
import { positiveRate, type RateTable } from '../shared/rate-table.js'
import { download, type Fetch } from './download.js'
import type { Reading, Source } from './source.js'

const DAILY_RATES_URL = 'https://www.ecb.europa.eu/stats/eurofxref/eurofxref-daily.xml'
const PUBLICATION_TIME = 'T16:00:00+01:00'
// Easter, and Christmas next to a weekend, put five days between two publications. The sixth is slack.
const LONGEST_SILENCE_MS = 6 * DAY_MS

export const ecbOptions = {
  ratesApiUrl: urlOption.optional(),
  refreshInterval: delayOption.default(HOUR_MS),
  maxAge: ageOption.default(LONGEST_SILENCE_MS),
  maxPublicationAge: ageOption.optional(),
}

/** The European Central Bank's daily reference rates, or a server that speaks their format. */
export class EcbSource implements Source {
  readonly name = 'ECB'
  readonly readsEverything = true
  readonly longestRetryMs = MINUTE_MS
  readonly refreshIntervalMs: number
  readonly maxAgeMs: number
  readonly maxPublicationAgeMs: number | undefined
  readonly #url: URL

  constructor(options: OptionsOf<typeof ecbOptions>) {
    this.refreshIntervalMs = options.refreshInterval
    this.maxAgeMs = options.maxAge
    this.#url = new URL(options.ratesApiUrl ?? DAILY_RATES_URL)
    // ilp-connector never reads the date, so other servers often have a fixed one, or none.
    const isTheBank = /(^|\.)ecb\.europa\.eu$/.test(this.#url.hostname)
    this.maxPublicationAgeMs = options.maxPublicationAge ?? (isTheBank ? LONGEST_SILENCE_MS : undefined)
  }

  async read(fetch: Fetch): Promise<Reading> {
    const { date, rates } = parsePublication(await download(this.#url, fetch))
    const validUntilMs = Math.min(Date.now() + this.maxAgeMs, this.#expiryOf(date))
    const prices = new Map([...rates].map(([currency, unitsPerBase]) => [currency, { unitsPerBase, validUntilMs }]))
    return { prices, validUntilMs }
  }

  #expiryOf(date: string | undefined): number {
    if (this.maxPublicationAgeMs === undefined) return Infinity
    const publishedAtMs = Date.parse(`${date ?? ''}${PUBLICATION_TIME}`)
    if (Number.isNaN(publishedAtMs)) throw new Error('the publication has no date')
    const expiresAtMs = publishedAtMs + this.maxPublicationAgeMs
    if (expiresAtMs > Date.now()) return expiresAtMs
    throw new Error(`the publication of ${new Date(publishedAtMs).toISOString().slice(0, 10)} is too old`)
  }
}

function parsePublication(xml: string): { date: string | undefined; rates: RateTable } {
  const dates: string[] = []
  const rates = new Map<string, Rate>()
  const parser = sax.parser(true)
  parser.onerror = () => {
    throw new Error('the reply is not well-formed XML')
  }
  parser.onopentag = ({ name, attributes }) => {
    if (name !== 'Cube') return
    const { time, currency, rate } = attributes as Record<string, string>
    if (time !== undefined) dates.push(time)
    // The bank's history files have the same format, with the newest day first.
    if (currency === undefined || dates.length > 1) return
    const unitsPerEuro = positiveRate(rate)
    if (unitsPerEuro === undefined) throw new Error('a rate is not a number above 0')
    rates.set(currency, unitsPerEuro)
  }
  parser.write(xml).close()
  if (rates.size === 0) throw new Error('the reply lists no rates')
  return { date: dates[0], rates }
}
