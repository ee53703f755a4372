import { z } from 'zod'
import { option } from '../../src/kit/index.js'
import { type RateTable, rateTableOption, withBase } from './rate-table.js'

/** The prices that need no fetch, and the base in which any others have to be fetched. */
export interface FixedRates {
  readonly base: string
  readonly table: RateTable
}

export const EURO_ONLY: FixedRates = { base: 'EUR', table: withBase(new Map(), 'EUR') }

/** Reads `mockData`. A table that lists the euro is restated in euros, which every source can price in. */
export const mockDataOption = z
  .object({ base: option.text().optional(), rates: rateTableOption })
  .transform(({ base, rates }): FixedRates => {
    const table = withBase(rates, base)
    const euro = table.get('EUR')
    if (euro === undefined) return { base: base ?? 'EUR', table }
    return { base: 'EUR', table: new Map([...table].map(([assetCode, rate]) => [assetCode, rate.dividedBy(euro)])) }
  })
