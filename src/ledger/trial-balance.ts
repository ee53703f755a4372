import type { Asset } from '../kit/account.js'
import type { Ledger } from './ledger.js'

/** One asset's totals, at the finest scale that any of its accounts uses. */
export interface AssetTotals {
  assetScale: number
  /** The sum of the positive balances. */
  owedToUs: bigint
  /** The sum of the negative balances, as a positive number. */
  owedByUs: bigint
  /** What spread and exchange have gained us; negative where we have sold the asset. */
  position: bigint
  /** Settlements paid less settlements received. */
  settled: bigint
  adjusted: bigint
  /** `owedToUs - owedByUs - position - settled - adjusted`. Zero, or the books are broken. */
  total: bigint
}

export function trialBalance(ledger: Pick<Ledger, 'positions' | 'statements'>): Map<string, AssetTotals> {
  const assets = new Map<string, AssetTotals>()
  for (const { assetCode, assetScale } of ledger.positions()) {
    if (assetScale < (assets.get(assetCode)?.assetScale ?? 0)) continue
    assets.set(assetCode, {
      assetScale,
      owedToUs: 0n,
      owedByUs: 0n,
      position: 0n,
      settled: 0n,
      adjusted: 0n,
      total: 0n,
    })
  }

  const add = (asset: Asset, field: Exclude<keyof AssetTotals, 'assetScale'>, amount: bigint): void => {
    const totals = assets.get(asset.assetCode)
    if (totals === undefined) throw new Error(`the books have no position in ${asset.assetCode}`)
    const scaled = amount * 10n ** BigInt(totals.assetScale - asset.assetScale)
    totals[field] += scaled
    totals.total += field === 'owedToUs' ? scaled : -scaled
  }

  for (const statement of ledger.statements()) {
    if (statement.balance > 0n) add(statement, 'owedToUs', statement.balance)
    else add(statement, 'owedByUs', -statement.balance)
  }
  for (const position of ledger.positions()) {
    add(position, 'position', position.exchange)
    add(position, 'settled', position.settlement)
    add(position, 'adjusted', position.adjustment)
  }
  return assets
}
