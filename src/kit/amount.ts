/** The largest amount that a packet can carry. */
export const MAX_AMOUNT = 2n ** 64n - 1n

// Settlements in assets with 18 decimals pass 2^64, so the bound is that of a 256-bit number.
const AMOUNT = /^\d{1,78}$/

/** Reads a non-negative whole amount that another party's code handed us, or gives `undefined`. */
export function parseAmount(value: unknown): bigint | undefined {
  if (Array.isArray(value) || (typeof value === 'number' && !Number.isSafeInteger(value))) return undefined
  try {
    const text = String(value)
    return AMOUNT.test(text) ? BigInt(text) : undefined
  } catch {
    // A `BigNumber` has a text, but JSON such as {"toString":1} has none.
    return undefined
  }
}

export const least = (a: bigint, b: bigint): bigint => (a < b ? a : b)
export const greatest = (a: bigint, b: bigint): bigint => (a > b ? a : b)

/** An amount of smallest units in the asset's own, with every digit: 150 at scale 2 is `1.50`. */
export function inUnits(amount: string, scale: number): string {
  const [, sign, digits] = /^(-?)(\d+)$/.exec(amount) ?? []
  if (digits === undefined || scale === 0) return amount
  const padded = digits.padStart(scale + 1, '0')
  return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`
}
