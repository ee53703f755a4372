import assert from 'node:assert/strict'
import fc from 'fast-check'
import { parseJson } from '#built/src/config/sources/json.js'
import { MalformedText, toValue } from '#built/src/config/sources/tree.js'

const read = (text) => toValue(parseJson(text), [], [])

function accepts(parse, text, Failure) {
  try {
    parse(text)
    return true
  } catch (error) {
    if (error instanceof Failure) return false
    throw error
  }
}

describe('the JSON reader', () => {
  it('reads what JSON.parse reads, but for numbers too large to be exact', () => {
    const withSmallNumbers = (_key, value) => (typeof value === 'number' && Math.abs(value) >= 2 ** 53 ? 0 : value)
    const agrees = (value, indent) => {
      const text = JSON.stringify(value, withSmallNumbers, indent)
      assert.deepEqual(read(text), JSON.parse(text))
    }
    fc.assert(fc.property(fc.jsonValue({ stringUnit: 'binary' }), fc.nat(2), agrees), { seed: 1, numRuns: 500 })
  })

  it('refuses what JSON.parse refuses', () => {
    const token = fc.constantFrom(...'{}[]:,"\\-.e01 \n', '"a"', '"a":', 'true', 'null')
    const agrees = (tokens) => {
      const text = tokens.join('')
      assert.equal(accepts(read, text, MalformedText), accepts(JSON.parse, text, SyntaxError))
    }
    fc.assert(fc.property(fc.array(token, { maxLength: 6 }), agrees), { seed: 1, numRuns: 5000 })
    for (const text of ['[1,]', '{"a":1,}', '[,1]', '{"a":1 "b":2}']) assert.throws(() => read(text), MalformedText)
  })

  it('rounds no number to an integer', () => {
    assert.deepEqual(read('[9007199254740993, -1.5e20, 1.00000000000000000001, 1e999, 1e3]'), [
      '9007199254740993',
      '-150000000000000000000',
      '1.00000000000000000001',
      '1e999',
      1000,
    ])
  })

  it('names a trailing comma and a comment', () => {
    assert.throws(() => read('{"a": 1,}'), /after the last comma/)
    assert.throws(() => read('// note\n{}'), /JSON has no comments/)
  })

  it('names the line and column', () => {
    assert.throws(() => read('{\n  "a": 1\n  "b": 2}'), { line: 3, message: /column 3: expected "," or "}"/ })
  })
})
