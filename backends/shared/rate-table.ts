import { z } from 'zod'
import { Rate } from '../../src/kit/index.js'

/** Units of each asset for one unit of a common base. A map, so that no asset code can reach a prototype. */
export type RateTable = ReadonlyMap<string, Rate>

export const ONE = Rate.of(1)

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The exact value of a decimal above zero, or `undefined` for anything else. */
export function positiveRate(value: unknown): Rate | undefined {
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint') return undefined
  const decimal = String(value).trim()
  if (!(Number(decimal) > 0)) return undefined
  try {
    return Rate.of(decimal)
  } catch {
    return undefined
  }
}

/** Reads `{ USD: 1, EUR: "0.9" }`. */
export const rateTableOption = z
  .custom<Record<string, unknown>>(isRecord, 'must map asset codes to rates.')
  .transform((rates, context): RateTable => {
    const table = new Map<string, Rate>()
    for (const [assetCode, value] of Object.entries(rates)) {
      const rate = positiveRate(value)
      if (rate === undefined)
        context.addIssue({ code: 'custom', path: [assetCode], message: 'must be a number above 0.' })
      else table.set(assetCode, rate)
    }
    return table
  })

export function withBase(table: RateTable, base: string | undefined): RateTable {
  return base === undefined ? table : new Map(table).set(base, ONE)
}
