import assert from 'node:assert/strict'
import fc from 'fast-check'
import { TokenBucket } from '#built/src/kit/index.js'
import { holds } from '../support/arbitraries.js'
import { stopClock } from '../support/clock.js'

describe('TokenBucket', () => {
  it('grants exactly what keeps every stretch of time within the burst plus the refill', () => {
    const advance = stopClock()
    const positive = (max) => fc.integer({ min: 1, max })
    const requests = fc.array(fc.tuple(fc.nat(40), fc.nat(12)), { maxLength: 40, size: 'max' })

    holds(positive(20), positive(200), positive(20), requests, (refill, periodMs, capacity, requests) => {
      const bucket = new TokenBucket(BigInt(refill), periodMs, BigInt(capacity))
      const granted = []
      for (const [waitMs, count] of requests) {
        const atMs = advance(waitMs)
        let total = 0
        const fits = [...granted, { atMs, count }]
          .reverse()
          .every((take) => ((total += take.count) - capacity) * periodMs <= (atMs - take.atMs) * refill)

        assert.equal(bucket.take(BigInt(count)), fits)
        if (fits) granted.push({ atMs, count })
      }
    })
  })

  it('is exact for the largest amounts', () => {
    stopClock()
    const bucket = new TokenBucket(2n ** 64n, 1000)
    assert.deepEqual([2n ** 64n - 1n, 2n, 1n, 1n].map(bucket.take, bucket), [true, false, true, false])
  })

  it('goes on refilling after the clock is set back', () => {
    const advance = stopClock()
    const bucket = new TokenBucket(10n, 1000)
    bucket.take(10n)
    advance(-3_600_000)
    assert.equal(bucket.take(1n), false)
    advance(100)
    assert.equal(bucket.take(1n), true)
  })
})
