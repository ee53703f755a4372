import { z } from 'zod'
import { greatest, least } from '../../src/kit/index.js'
import { QUANTITY, type Rpc } from './rpc.js'

/** How far above the market a replacement may go. An urgent one can always outbid an ordinary one. */
const CEILING_IN_MARKETS = { ordinary: 8n, urgent: 32n }

const BLOCK = z.object({ baseFeePerGas: QUANTITY.nullish() })

/** Per unit of gas. A chain without EIP-1559 has no tip. */
export interface Fees {
  readonly maximum: bigint
  readonly tip: bigint | undefined
}

export async function marketFees(rpc: Rpc): Promise<Fees> {
  const [price, { baseFeePerGas: base }] = await Promise.all([
    rpc.call('eth_gasPrice', [], QUANTITY),
    rpc.call('eth_getBlockByNumber', ['latest', false], BLOCK),
  ])
  if (base === undefined || base === null) return { maximum: price, tip: undefined }
  const tip = await rpc.call('eth_maxPriorityFeePerGas', [], QUANTITY)
  return { maximum: base * 2n + tip, tip }
}

/** Nodes take a replacement only if both figures are at least a tenth higher. */
export function outbid(earlier: Fees, market: Fees, isUrgent: boolean): Fees {
  const ceiling = greatest(market.maximum, 1n) * CEILING_IN_MARKETS[isUrgent ? 'urgent' : 'ordinary']
  const raise = (before: bigint, now: bigint): bigint => least(greatest(before + before / 4n + 1n, now), ceiling)
  return {
    maximum: raise(earlier.maximum, market.maximum),
    tip: market.tip === undefined ? undefined : raise(earlier.tip ?? 0n, market.tip),
  }
}
