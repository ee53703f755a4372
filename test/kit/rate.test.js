import assert from 'node:assert/strict'
import fc from 'fast-check'
import { Rate } from '#built/src/kit/index.js'
import { amounts, holds } from '../support/arbitraries.js'

/** A decimal as text, with the fraction that it stands for. */
const decimals = fc.tuple(fc.bigInt(1n, 10n ** 25n), fc.nat(30)).map(([digits, places]) => ({
  rate: Rate.of(`${digits}e-${places}`),
  text: `${digits}e-${places}`,
  numerator: digits,
  denominator: 10n ** BigInt(places),
}))

describe('Rate', () => {
  it('rounds down once, however it was put together', () => {
    holds(decimals, decimals, decimals, fc.integer({ min: -255, max: 255 }), amounts, (a, b, c, places, amount) => {
      const shift = 10n ** BigInt(Math.abs(places))
      const numerator = a.numerator * b.numerator * c.denominator * (places > 0 ? shift : 1n)
      const denominator = a.denominator * b.denominator * c.numerator * (places < 0 ? shift : 1n)

      const converted = a.rate.times(b.rate).dividedBy(c.rate).shiftedBy(places).convert(amount)
      const remainder = amount * numerator - converted * denominator
      assert.ok(remainder >= 0n && remainder < denominator)
    })
  })

  it('finds the largest amount that stays within a limit', () => {
    holds(decimals, decimals, amounts, (a, b, limit) => {
      const rate = a.rate.dividedBy(b.rate)
      const largest = rate.largestSourceFor(limit)
      assert.ok(rate.convert(largest) <= limit && rate.convert(largest + 1n) > limit)
    })
  })

  it('shows itself to 15 digits', () => {
    holds(decimals, ({ rate, text }) => assert.ok(Math.abs(rate.toNumber() / Number(text) - 1) < 1e-14))
  })

  it('takes numbers and spreads at face value', () => {
    assert.equal(Rate.of(0.29).convert(100n), 29n)
    assert.equal(Rate.of(1e-7).convert(10n ** 19n), 10n ** 12n)
    assert.equal(Rate.afterSpread(0.07).convert(10n ** 19n), 93n * 10n ** 17n)
    assert.equal(Rate.afterSpread(-0.5).convert(10n), 15n)
    assert.equal(Rate.afterSpread(1).convert(10n), 0n)
  })

  it('refuses what is no rate', () => {
    for (const value of [-1, NaN, Infinity, '', '0x10', '1,5', '1e999', '1e-999', null, undefined]) {
      assert.throws(() => Rate.of(value), RangeError)
    }
    assert.throws(() => Rate.of(1).dividedBy(Rate.of(0)), RangeError)
  })

  it('refuses a malformed decimal as long as a whole reply of a rate server, without hanging', () => {
    assert.throws(() => Rate.of(`${'0'.repeat(2 ** 21)}1e0001`), RangeError)
  })
})
