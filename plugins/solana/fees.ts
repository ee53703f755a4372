// Prices are in millionths of a lamport for each compute unit, and are paid on the limit, not on what is used.

/** A step takes up to about 32,000. The rest allows for addresses that take long to find. */
export const COMPUTE_UNITS = 120_000
const LAMPORTS_PER_SIGNATURE = 5000
const LOWEST_PRICE = 1000
const RAISE = 4

/** A price that would have got into three of four recent blocks, raised for each bid that has not got in. */
export function bid(recentPrices: readonly number[], earlierBids: number, maxPriorityFee: number): number {
  const usual = recentPrices.toSorted((a, b) => a - b)[Math.floor(recentPrices.length * 0.75)] ?? 0
  const ceiling = (maxPriorityFee * 1e6) / COMPUTE_UNITS
  return Math.floor(Math.min(Math.max(usual, LOWEST_PRICE) * RAISE ** earlierBids, ceiling))
}

/** In lamports. The signature that the precompile checks is paid for like the transaction's own. */
export const redeemFeeAt = (price: number): bigint =>
  BigInt(2 * LAMPORTS_PER_SIGNATURE + Math.ceil((price * COMPUTE_UNITS) / 1e6))
