import assert from 'node:assert/strict'
import { parseJson } from '#built/src/config/sources/json.js'
import { MalformedText, toValue } from '#built/src/config/sources/tree.js'

const read = (text) => toValue(parseJson(text), [], [])

describe('the JSON reader', () => {
  it('refuses a comma too many or too few', () => {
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
