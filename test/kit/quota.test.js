import assert from 'node:assert/strict'
import { Quota } from '#built/src/kit/quota.js'

describe('Quota', () => {
  it('has room for so much in all and for each key, and again once work has ended', () => {
    const quota = new Quota(3, 2)
    const takeAll = (keys) => [...keys].map((key) => quota.take(key))
    const taken = takeAll('aaabb')
    assert.deepEqual(taken.map(Boolean), [true, true, false, true, false])
    taken[0]()
    assert.deepEqual(takeAll('ab').map(Boolean), [true, false])
  })
})
