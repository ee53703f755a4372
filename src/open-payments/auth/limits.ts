// What a grant may still spend. A payment counts in full from its creation, and is corrected when it ends.
import type { Asset } from '../../kit/account.js'
import { isSameAsset } from '../../wallets/wallet.js'
import { type Amount, amountOf, forbidden } from '../api.js'
import type { Limits } from './access.js'
import type { Grant } from './grants.js'
import { parseInterval, periodAt } from './interval.js'

/** Only the latest period is kept, since nothing rolls over. */
export interface Spent {
  readonly period: number
  readonly debit: Amount
  /** In the asset of the limit, or without one, of the latest receiver. */
  readonly receive: Amount
}

export interface Spending {
  readonly debit: Amount
  readonly receive: Amount
}

export const limitsOf = ({ access }: Grant): Limits =>
  access.find(({ type }) => type === 'outgoing-payment')?.limits ?? {}

function currentPeriod(grant: Grant): number | undefined {
  const { interval } = limitsOf(grant)
  if (interval === undefined) return 0
  const parsed = parseInterval(interval)
  const period = parsed && periodAt(parsed, Date.now())
  // A clock that is set back must not open an old period afresh.
  return period === undefined ? undefined : Math.max(period, grant.spent?.period ?? period)
}

export const spentNow = (grant: Grant): Spent | undefined =>
  grant.spent?.period === currentPeriod(grant) ? grant.spent : undefined

/** Rounded up, so that many small payments cannot slip under a coarse limit. */
function atScaleOf({ assetScale }: Asset, amount: Amount): bigint {
  const factor = 10n ** BigInt(Math.abs(assetScale - amount.assetScale))
  return assetScale >= amount.assetScale ? BigInt(amount.value) * factor : (BigInt(amount.value) + factor - 1n) / factor
}

function add(earlier: Amount | undefined, amount: Amount, limit: Amount | undefined, name: string): Amount {
  const unit = limit ?? amount
  if (unit.assetCode !== amount.assetCode)
    throw forbidden(`the grant's ${name} is in ${unit.assetCode}, and this payment's is not.`)
  const total = (earlier && isSameAsset(earlier, unit) ? BigInt(earlier.value) : 0n) + atScaleOf(unit, amount)
  if (limit !== undefined && total > BigInt(limit.value))
    throw forbidden(`the payment would go past the grant's ${name}.`)
  return amountOf(total, unit)
}

/** The checks that need no amounts. Gives the period that a payment made now counts in. */
export function checkOccasion(grant: Grant, receiver: string): number {
  const allowed = limitsOf(grant).receiver
  if (allowed !== undefined && new URL(allowed).href !== new URL(receiver).href)
    throw forbidden('the grant is for another receiver.')
  const period = currentPeriod(grant)
  if (period === undefined) throw forbidden("the grant's interval has not begun, or is over.")
  return period
}

/** The grant's totals with this payment. Throws if that is past a limit. */
export function spend(grant: Grant, receiver: string, { debit, receive }: Spending): Spent {
  const period = checkOccasion(grant, receiver)
  const earlier = grant.spent?.period === period ? grant.spent : undefined
  const { debitAmount, receiveAmount } = limitsOf(grant)
  return {
    period,
    debit: add(earlier?.debit, debit, debitAmount, 'debitAmount'),
    receive: add(earlier?.receive, receive, receiveAmount, 'receiveAmount'),
  }
}

/** The totals once a payment that was counted as `planned` has turned out as `actual`. */
export function correct(spent: Spent, planned: Spending, actual: Spending): Spent {
  const corrected = (side: keyof Spending): Amount => {
    const total = spent[side]
    if (total.assetCode !== planned[side].assetCode) return total
    const value = BigInt(total.value) - atScaleOf(total, planned[side]) + atScaleOf(total, actual[side])
    return amountOf(value > 0n ? value : 0n, total)
  }
  return { period: spent.period, debit: corrected('debit'), receive: corrected('receive') }
}
