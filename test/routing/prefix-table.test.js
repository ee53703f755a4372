import assert from 'node:assert/strict'
import fc from 'fast-check'
import { PrefixTable } from '#built/src/routing/prefix-table.js'
import { holds } from '../support/arbitraries.js'

const paths = fc.array(fc.constantFrom('a', 'ab', 'b'), { minLength: 1, maxLength: 4 }).map((parts) => parts.join('.'))

describe('PrefixTable', () => {
  it('finds what a search of every entry finds', () => {
    holds(fc.array(fc.tuple(fc.boolean(), paths, paths), { maxLength: 60, size: 'max' }), (steps) => {
      const [table, model] = [new PrefixTable(), new Map()]
      for (const [index, [isSet, prefix, address]] of steps.entries()) {
        for (const map of [table, model]) map[isSet ? 'set' : 'delete'](prefix, index)

        const matches = [...model.keys()].filter((key) => `${address}.`.startsWith(`${key}.`))
        const [longest] = matches.sort((a, b) => b.length - a.length)
        assert.equal(table.longestMatch(address), model.get(longest))
        assert.equal(table.size, model.size)
      }
    })
  })
})
