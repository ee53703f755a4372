import assert from 'node:assert/strict'
import { IntegerMap } from '#built/src/kit/index.js'
import { seededRandom } from '../support/random.js'

describe('IntegerMap', () => {
  for (const range of [5, 100, 20_000]) {
    it(`behaves as a Map while it fills and empties, with keys within ±${range}`, () => {
      const random = seededRandom(range)
      const [map, model] = [new IntegerMap(), new Map()]

      for (const shareOfSets of [0.9, 0.5, 0.1, 0.9]) {
        for (let step = 0; step < 10_000; step++) {
          const key = random.between(-range, range)
          assert.equal(map.get(key), model.get(key))
          if (random.next() < shareOfSets) {
            model.set(key, { step })
            map.set(key, model.get(key))
          } else {
            assert.equal(map.delete(key), model.get(key))
            model.delete(key)
          }
        }
        assert.deepEqual([map.size, new Map(map.entries())], [model.size, model])
        for (const [key, value] of model) assert.equal(map.delete(key), value)
        model.clear()
      }
    })
  }
})
