import type { AccountInfo } from '../kit/account.js'

// Stands for a limit that no balance can meet, such as a maximum of "-Infinity".
const OUT_OF_REACH = 2n ** 512n

function parseLimit(text: string | undefined, unlimited: 'Infinity' | '-Infinity'): bigint | undefined {
  if (text === undefined || text === unlimited) return undefined
  if (text === 'Infinity') return OUT_OF_REACH
  return text === '-Infinity' ? -OUT_OF_REACH : BigInt(text)
}

/** An account's limits as numbers, where `undefined` is no limit. */
export function limitsOf({
  balance,
}: AccountInfo): Record<'minimum' | 'maximum' | 'settleThreshold', bigint | undefined> {
  return {
    minimum: parseLimit(balance?.minimum, '-Infinity'),
    maximum: parseLimit(balance?.maximum, 'Infinity'),
    settleThreshold: parseLimit(balance?.settleThreshold, '-Infinity'),
  }
}
