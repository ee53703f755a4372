import assert from 'node:assert/strict'
import fc from 'fast-check'
import { inUnits } from '#built/src/explorer/page/format.js'
import { Slot, Timeline } from '#built/src/explorer/page/timeline.js'
import { bucketOf, percentile } from '#built/src/explorer/shared/latency.js'

describe("the explorer's figures", () => {
  it('keep every digit of an amount', () => {
    fc.assert(
      fc.property(fc.bigInt(-(2n ** 256n), 2n ** 256n), fc.nat(255), (amount, scale) => {
        const { figure, padding } = inUnits(amount.toString(), scale)
        const [units, fraction = ''] = (figure + padding).replace('−', '-').replaceAll(',', '').split('.')
        assert.deepEqual([BigInt(units + fraction), fraction.length], [amount, scale])
        assert.match(padding, /^0*$/)
      }),
    )
  })

  it('give percentiles of latency to within 5%', () => {
    const durations = fc.array(fc.double({ min: 0.01, max: 60_000, noNaN: true }), { minLength: 1 })
    fc.assert(
      fc.property(durations, fc.constantFrom(0.5, 0.9, 0.99), (values, fraction) => {
        const counts = new Map()
        for (const bucket of values.map(bucketOf)) counts.set(bucket, (counts.get(bucket) ?? 0) + 1)
        const exact = values.toSorted((a, b) => a - b)[Math.ceil(fraction * values.length) - 1]
        assert.ok(Math.abs(percentile(counts, fraction) / exact - 1) < 0.05)
      }),
    )
  })

  it('leave a gap in the charts for an outage but not for jitter, and forget what is too old', () => {
    const timeline = new Timeline()
    const add = (atMs) => timeline.add({ atMs, elapsedMs: 1000, totals: { fulfilled: 1, rejects: [], latencies: [] } })
    const counts = () => timeline.slots().map((slot) => slot?.fulfilled)
    for (const atMs of [999, 2001, 2999, 6000]) add(atMs)
    assert.deepEqual(counts().slice(-6), [1, 1, 1, undefined, undefined, 1])

    add(100_000)
    assert.equal(Slot.sum(timeline.slots()).fulfilled, 1)
    timeline.span = '10 min'
    assert.equal(Slot.sum(timeline.slots()).fulfilled, 5)
  })
})
