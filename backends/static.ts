import { z } from 'zod'
import {
  type BackendServices,
  InvalidOptionsError,
  type Logger,
  option,
  parseOptions,
  type Refusal,
  parseLenientOptions,
} from '../src/kit/index.js'
import { spreadOption } from './shared/options.js'
import { fixedPrice, notListed, type Price, PricedBackend, unavailable } from './shared/priced-backend.js'
import { isRecord, type RateTable, rateTableOption, withBase } from './shared/rate-table.js'

const filledTable = rateTableOption.refine((table) => table.size > 0, 'must list at least one rate.')

// `date` is allowed so that ilp-connector's `mockData` can be used as it is.
const wrappedTable = { base: option.text().optional(), rates: filledTable, date: z.unknown().optional() }

/** Rates that the operator states, in `backendConfig` or by `PUT /rates`. They never expire. */
export default class StaticBackend extends PricedBackend {
  #table: RateTable | undefined

  constructor({ spread, ...table }: Record<string, unknown>, services: BackendServices) {
    super(parseLenientOptions({ spread: spreadOption }, { spread }, services.log).spread, services)
    if (Object.keys(table).length > 0) this.#table = readTable(table, services.log)
  }

  setRates(body: unknown): void {
    this.#table = readTable(body, this.services.log)
    this.services.log.info('rates were replaced. count=%d', this.#table.size)
    this.services.ratesChanged()
  }

  protected priceOf(assetCode: string): Price | Refusal {
    if (this.#table === undefined) return unavailable(assetCode, 'no rates have been set')
    const rate = this.#table.get(assetCode)
    return rate === undefined ? notListed(assetCode) : fixedPrice(rate)
  }
}

/** Reads `{ base, rates }` or a bare map of rates. */
function readTable(input: unknown, log: Logger): RateTable {
  const isWrapped = isRecord(input) && ('rates' in input || Object.values(input).some(isRecord))
  if (!isWrapped) return parseOptions(filledTable, input)

  const { base, rates } = parseLenientOptions(wrappedTable, input, log)
  if (base !== undefined && (rates.get(base)?.toNumber() ?? 1) !== 1) {
    throw new InvalidOptionsError([{ path: ['rates', base], message: 'must be 1, because it is the base.' }])
  }
  return withBase(rates, base)
}
