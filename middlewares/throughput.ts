import { ACCOUNT_DEFAULTS, type Middleware, Refusal, TokenBucket } from '../src/kit/index.js'

const THROTTLED = new Refusal('T04', 'exceeded money bandwidth, throttling.')

/** Limits the amount per period in each direction. A packet counts whether or not it is then fulfilled. */
export const throughput: Middleware = ({ account, incomingData, outgoingData }) => {
  const { refillPeriod = ACCOUNT_DEFAULTS.refillPeriodMs, incomingAmount, outgoingAmount } = account.throughput ?? {}

  for (const [pipeline, limit] of [
    [incomingData, incomingAmount],
    [outgoingData, outgoingAmount],
  ] as const) {
    if (limit === undefined) continue
    const bucket = new TokenBucket(BigInt(limit), refillPeriod)
    pipeline.use('throughput', (prepare, next) => (bucket.take(prepare.amount) ? next(prepare) : THROTTLED))
  }
}
