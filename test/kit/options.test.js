import assert from 'node:assert/strict'
import fc from 'fast-check'
import { z } from 'zod'
import { option, readWholeNumber } from '#built/src/kit/option-values.js'
import { InvalidOptionsError, parseOptions, quote, readOptions, suggestSpelling } from '#built/src/kit/options.js'

const messageFor = (schema, value) => readOptions(schema, value).faults?.[0].message

describe('option values', () => {
  it('reads integers as people write them', () => {
    for (const given of [1000, '1000', ' 1000\r', '+1000', '1_000', '1e3', '1000.0', 1000n]) {
      assert.equal(parseOptions(option.integer(0, 5000), given), 1000)
    }
  })

  it('makes no number out of anything else', () => {
    for (const given of ['', ' ', true, [], [1], {}, '0x10', '1,000', '1 000', '1.000', '1_', '5s', 1.5, NaN, 5001]) {
      assert.equal(messageFor(option.integer(0, 5000), given), 'must be a whole number, at least 0 and at most 5000.')
    }
    assert.equal(messageFor(option.number(-Infinity, Infinity), null), 'has no value; it must be a number.')
    assert.equal(messageFor(option.number(-Infinity, Infinity), Infinity), 'must be a number.')
  })

  it('reads fractions', () => {
    for (const given of [0.002, '0.002', '.002', '2e-3']) assert.equal(parseOptions(option.number(0, 1), given), 0.002)
    assert.equal(parseOptions(option.number(0, 1), 1e-7), 1e-7)
  })

  it('keeps every digit of a whole number', () => {
    const keepsDigits = (value) => assert.equal(readWholeNumber(String(value)), value)
    fc.assert(fc.property(fc.bigInt(), keepsDigits), { seed: 1 })
    assert.equal(readWholeNumber(2 ** 53), undefined)
  })

  it('bounds milliseconds by what a timer can wait', () => {
    assert.equal(parseOptions(option.milliseconds(0), 2 ** 31 - 1), 2 ** 31 - 1)
    assert.match(messageFor(option.milliseconds(0), 2 ** 31), /at most 2147483647/)
  })

  it('reads booleans in any case', () => {
    for (const given of [true, 'TRUE', 'yes', ' On ', '1', 1]) assert.equal(parseOptions(option.boolean(), given), true)
    for (const given of [false, 'False', 'no', 'off', 0]) assert.equal(parseOptions(option.boolean(), given), false)
    for (const given of ['', 'maybe', 2]) assert.equal(messageFor(option.boolean(), given), 'must be true or false.')
  })

  it('trims text, and takes a number for text', () => {
    assert.equal(parseOptions(option.text(), ' USD\r'), 'USD')
    assert.equal(parseOptions(option.text(), 840), '840')
    assert.equal(messageFor(option.text(), true), 'must be text. Put it in quotes.')
  })

  it('matches a choice in any case, and suggests a near one', () => {
    const relation = option.choice(['parent', 'child'])
    assert.equal(parseOptions(relation, 'Child '), 'child')
    assert.equal(messageFor(relation, 'chlid'), 'must be one of parent, child. Did you mean "child"?')
  })
})

describe('parseOptions', () => {
  it('throws every fault, with one for each unknown key', () => {
    const schema = option.object({ url: option.text(), timeout: option.text(), list: z.array(option.boolean()) })
    assert.throws(
      () => parseOptions(schema, { timout: 1, colour: 2, timeout: 'x', list: [true, 7] }),
      (error) => {
        assert.ok(error instanceof InvalidOptionsError)
        assert.deepEqual(error.faults, [
          { path: ['url'], message: 'is required.' },
          { path: ['list', 1], message: 'must be true or false.' },
          { path: ['timout'], message: 'is not a known option. Did you mean "timeout"?' },
          { path: ['colour'], message: 'is not a known option.' },
        ])
        assert.match(error.message, /list\[1\]: must be true or false/)
        return true
      },
    )
  })

  it('words the faults of plain zod schemas too', () => {
    assert.equal(messageFor(z.record(z.string(), z.string()), []), 'must be a map.')
    assert.equal(messageFor(z.object({ list: z.array(z.string()) }), {}), 'is required.')
  })
})

describe('suggestSpelling', () => {
  it('picks the nearest, whatever the case and separators', () => {
    assert.equal(suggestSpelling('ASSET_SCALE', ['assetCode', 'assetScale']), ' Did you mean "assetScale"?')
  })

  it('offers nothing that is far off', () => {
    assert.equal(suggestSpelling('colour', ['assetCode']), '')
    assert.equal(suggestSpelling('ab', ['xy']), '')
  })
})

describe('quote', () => {
  it('gives short, printable text', () => {
    assert.equal(quote('a\n\u001b\u00a0'), '"a\\n\\u001b\\u00a0"')
    assert.equal(quote('x'.repeat(1000)), `"${'x'.repeat(60)}..."`)
  })
})
