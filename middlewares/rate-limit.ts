import { ACCOUNT_DEFAULTS, type Middleware, Refusal, TokenBucket } from '../src/kit/index.js'

const RATE_LIMITED = new Refusal('T05', 'too many requests, throttling.')

/** Limits packets per period. Settlements pass freely: that money has already moved. */
export const rateLimit: Middleware = ({ account, incomingData, counters }) => {
  if (account.rateLimit === undefined) return
  const { refillPeriod = ACCOUNT_DEFAULTS.refillPeriodMs, refillCount = ACCOUNT_DEFAULTS.refillCount } =
    account.rateLimit
  const { capacity = 0 } = account.rateLimit
  const bucket = new TokenBucket(BigInt(refillCount), refillPeriod, BigInt(capacity > 0 ? capacity : refillCount))

  incomingData.use('rateLimit', (prepare, next) => {
    if (bucket.take(1n)) return next(prepare)
    counters.rateLimitedPackets++
    return RATE_LIMITED
  })
}
