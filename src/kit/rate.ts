import { BigNumber } from 'bignumber.js'

// Wide enough for any pair of asset scales, and narrow enough that `1e999999` cannot exhaust memory.
const MAX_EXPONENT = 600

function greatestCommonDivisor(a: bigint, b: bigint): bigint {
  while (b !== 0n) [a, b] = [b, a % b]
  return a
}

/** A non-negative exchange rate as an exact fraction, so that an amount is rounded only once. */
export class Rate {
  readonly numerator: bigint
  readonly denominator: bigint

  private constructor(numerator: bigint, denominator: bigint) {
    const divisor = greatestCommonDivisor(numerator, denominator)
    this.numerator = numerator / divisor
    this.denominator = denominator / divisor
  }

  /** Takes a decimal at face value: 0.1 is one tenth. Throws on anything negative or not finite. */
  static of(decimal: string | number): Rate {
    const value = /^\+?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?$/i.test(String(decimal)) ? new BigNumber(decimal) : undefined
    const places = value?.decimalPlaces() ?? Infinity
    if (value === undefined || places > MAX_EXPONENT || (value.e ?? 0) > MAX_EXPONENT) {
      throw new RangeError(`not a usable rate: ${String(decimal).slice(0, 40)}`)
    }
    return new Rate(BigInt(value.shiftedBy(places).toFixed()), 10n ** BigInt(places))
  }

  /** The rate at which `source`, which must not be zero, converts to exactly `destination`. */
  static between(source: bigint, destination: bigint): Rate {
    return new Rate(destination, source)
  }

  /** What is left of one unit after the spread. A negative spread is a subsidy. */
  static afterSpread(spread: number): Rate {
    return Rate.of(new BigNumber(1).minus(spread).toFixed())
  }

  times(other: Rate): Rate {
    return new Rate(this.numerator * other.numerator, this.denominator * other.denominator)
  }

  dividedBy(other: Rate): Rate {
    if (other.numerator === 0n) throw new RangeError('cannot divide by a rate of zero')
    return new Rate(this.numerator * other.denominator, this.denominator * other.numerator)
  }

  /** Multiplies by ten to the given power, as a change of asset scale does. */
  shiftedBy(places: number): Rate {
    const factor = new Rate(10n ** BigInt(Math.abs(places)), 1n)
    return places < 0 ? this.dividedBy(factor) : this.times(factor)
  }

  /** The amount at this rate, rounded down. */
  convert(amount: bigint): bigint {
    return (amount * this.numerator) / this.denominator
  }

  /** The smallest amount that converts to `target` or more. The rate must not be zero. */
  smallestSourceFor(target: bigint): bigint {
    return (target * this.denominator + this.numerator - 1n) / this.numerator
  }

  /** The largest amount that converts to `limit` or less. The rate must not be zero. */
  largestSourceFor(limit: bigint): bigint {
    return ((limit + 1n) * this.denominator - 1n) / this.numerator
  }

  /** The rate to 15 significant digits, for display and for ilp-connector's `getRate`. */
  toNumber(): number {
    const guardDigits = this.denominator.toString().length + 20
    const scaled = (this.numerator * 10n ** BigInt(guardDigits)) / this.denominator
    return Number(new BigNumber(scaled.toString()).shiftedBy(-guardDigits).toPrecision(15))
  }
}
