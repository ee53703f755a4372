import { greatest } from '../kit/amount.js'
import { BudgetError } from './budget.js'

const MAX_PROBES = 64
/** The search stops within one part in this many of the least amount. */
const PRECISION = 1000n

export interface Search {
  /** What has to arrive. */
  readonly price: bigint
  readonly guess: bigint
  readonly limit: bigint
  /** Tells how much of an amount would arrive, without paying it. */
  readonly probe: (amount: bigint) => Promise<bigint>
}

export const divideUp = (dividend: bigint, divisor: bigint): bigint => (dividend + divisor - 1n) / divisor

/** Finds the least amount that covers the price after the path's rates, fees and rounding. */
export async function quote({ price, guess, limit, probe }: Search): Promise<bigint> {
  let tooLittle = 0n
  let enough: bigint | undefined
  let amount = guess
  for (let probes = 0; probes < MAX_PROBES; probes++) {
    if (amount > limit) amount = limit
    if (amount <= tooLittle) throw new BudgetError(limit)

    const arrived = await probe(amount)
    // Connectors round down, so the rate is below (arrived + 1) / amount.
    if (arrived >= price) [enough, tooLittle] = [amount, greatest(tooLittle, (price * amount) / (arrived + 1n))]
    else tooLittle = amount

    if (enough === undefined) amount = arrived === 0n ? amount * 10n : divideUp(price * amount, arrived)
    else if (enough - tooLittle <= 1n + enough / PRECISION) return enough
    else amount = (tooLittle + enough) / 2n
  }
  throw new Error('the rate to the shop could not be found.')
}
