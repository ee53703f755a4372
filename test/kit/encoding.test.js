import assert from 'node:assert/strict'
import fc from 'fast-check'
import { Reader, Writer } from 'oer-utils'
import { parseAmount } from '#built/src/kit/amount.js'
import { readLength, sizeOfField, writeLength } from '#built/src/kit/oer.js'
import { readTimestamp, writeTimestamp } from '#built/src/kit/timestamp.js'
import { bytes, holds, instantsMs } from '../support/arbitraries.js'

const digitsOf = (timeMs) => new Date(timeMs).toISOString().replace(/\D/g, '')

describe('OER lengths', () => {
  it('are written and read as oer-utils does', () => {
    holds(fc.oneof(fc.nat(70_000), fc.constantFrom(0, 127, 128, 255, 256, 65_535, 65_536)), (length) => {
      const writer = new Writer()
      writer.writeVarOctetString(Buffer.alloc(length))
      const field = Buffer.alloc(sizeOfField(length))

      assert.equal(writeLength(field, 0, length), field.length - length)
      assert.deepEqual(field, writer.getBuffer())
      assert.equal(readLength(field, 0, field.length), length)
      assert.equal(readLength(field, 0, field.length - 1), -1)
    })
  })

  it('are accepted only where oer-utils reads the same', () => {
    const prefixes = fc.tuple(fc.integer({ min: 0x7e, max: 0x89 }), fc.nat(2), bytes({ maxLength: 4 }))
    holds(prefixes, fc.nat(800), ([first, second, rest], padding) => {
      const field = Buffer.concat([Buffer.of(first, second), rest, Buffer.alloc(padding)])
      const length = readLength(field, 0, field.length)
      if (length !== -1) assert.equal(length, new Reader(field).readVarOctetString().length)
    })
  })

  it('are refused unless canonical', () => {
    for (const prefix of ['80', '8105', '820080', '88000000000000000a']) {
      const field = Buffer.concat([Buffer.from(prefix, 'hex'), Buffer.alloc(200)])
      assert.equal(readLength(field, 0, field.length), -1, prefix)
    }
  })
})

describe('timestamps', () => {
  it('are written and read as Date does', () => {
    holds(instantsMs, (timeMs) => {
      const written = Buffer.alloc(17)
      writeTimestamp(written, 0, timeMs)
      assert.equal(written.toString(), digitsOf(timeMs))
      assert.equal(readTimestamp(written, 0), timeMs)
    })
  })

  it('are accepted exactly when they name a real instant', () => {
    const upTo = (max, width = 2) => fc.nat(max).map((value) => String(value).padStart(width, '0'))
    const years = fc.constantFrom('2023', '2024', '2100', '2400')
    const days = fc.constantFrom('00', '01', '28', '29', '30', '31', '32')
    holds(fc.tuple(years, upTo(13), days, upTo(25), upTo(61), upTo(61), upTo(999, 3)), (fields) => {
      const [year, month, ...rest] = fields.map(Number)
      const rolledOver = Date.UTC(year, month - 1, ...rest)
      const text = fields.join('')
      assert.equal(readTimestamp(Buffer.from(text), 0), digitsOf(rolledOver) === text ? rolledOver : NaN)
    })
  })

  it('are refused with anything but a digit in any place', () => {
    for (let index = 0; index < 17; index++) {
      for (const character of '/: ') {
        assert.equal(readTimestamp(Buffer.from('20301111111111111').fill(character, index, index + 1), 0), NaN)
      }
    }
  })
})

describe('parseAmount', () => {
  it('reads whole amounts exactly, and nothing else', () => {
    assert.deepEqual(['0', 5, 7n, '9'.repeat(30)].map(parseAmount), [0n, 5n, 7n, 10n ** 30n - 1n])
    for (const value of ['', '-1', '1.5', '1e3', '0x10', ' 1', 2 ** 53, NaN, null, undefined, ['1'], {}]) {
      assert.equal(parseAmount(value), undefined, String(value))
    }
    assert.equal(parseAmount({ toString: 1 }), undefined)
  })
})
