import { z } from 'zod'
import type { Price } from '../shared/priced-backend.js'
import { ONE, positiveRate } from '../shared/rate-table.js'

// A symbol means its best-ranked coin only if every namesake ranks this many times further down.
const CLEAR_LEAD = 10

const coinList = z.array(
  z.object({
    id: z.number(),
    symbol: z.string(),
    is_active: z.number().nullish(),
    cmc_rank: z.number().nullish(),
    quote: z
      .array(z.object({ symbol: z.string(), price: z.unknown().optional(), last_updated: z.string().nullish() }))
      .nullish(),
  }),
)

// CoinMarketCap's SDK describes a bare list, while its other replies wrap theirs in `data`.
const quotesReply = z.union([coinList, z.object({ data: coinList }).transform(({ data }) => data)])

export type Coin = z.output<typeof coinList>[number]

/** The coins in a reply of CoinMarketCap's `/v3/cryptocurrency/quotes/latest`. */
export function parseCoins(reply: unknown): Coin[] {
  const coins = quotesReply.safeParse(reply).data
  if (coins === undefined) throw new Error('the reply holds no list of coins')
  return coins
}

/** The coin that a symbol stands for, if one is listed. Throws rather than guess, since anyone can reuse a symbol. */
export function chooseCoin(symbol: string, coins: readonly Coin[]): Coin | undefined {
  const rankOf = (coin: Coin): number => (coin.cmc_rank && coin.cmc_rank > 0 ? coin.cmc_rank : Number.MAX_SAFE_INTEGER)
  const [leader, runnerUp] = coins
    .filter((coin) => coin.symbol === symbol && coin.is_active !== 0)
    .sort((one, other) => rankOf(one) - rankOf(other))
  if (leader && runnerUp && rankOf(leader) * CLEAR_LEAD > rankOf(runnerUp)) {
    throw new Error(`the coins ${leader.id} and ${runnerUp.id} share the symbol, so coinIds must name one`)
  }
  return leader
}

/** A price ages from the time that it bears, because a coin that no longer trades keeps its last one. */
export function priceOfCoin(coin: Coin, base: string, maxAgeMs: number): Price {
  const quote = coin.quote?.find(({ symbol }) => symbol === base)
  const price = positiveRate(quote?.price)
  if (price === undefined) throw new Error('the price is not a number above 0')

  const validUntilMs = Math.min(Date.parse(quote?.last_updated ?? ''), Date.now()) + maxAgeMs
  if (!(validUntilMs > Date.now())) throw new Error('the price bears no recent time')
  return { unitsPerBase: ONE.dividedBy(price), validUntilMs }
}
