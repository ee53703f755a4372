import assert from 'node:assert/strict'
import fc from 'fast-check'

const byBytes = ([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b))

/**
 * What the books ask of every store. `prepare` gives a function that opens the same data each time it is called,
 * and sees to closing it.
 */
export function describeStoreContract(name, prepare, { isDurable = true } = {}) {
  describe(`store contract: ${name}`, () => {
    let open
    let store
    beforeEach(async function () {
      open = await prepare(this)
      store = await open()
    })

    it('gets what was put, and undefined for what was not or is deleted', async () => {
      await store.put('key', 'één 💶\n\0')
      await store.put('empty', '')
      await store.put('gone', 'soon')
      await store.del('gone')
      await store.del('never there')

      const values = await Promise.all(['key', 'empty', 'gone', 'other'].map((key) => store.get(key)))
      assert.deepEqual(values, ['één 💶\n\0', '', undefined, undefined])
    })

    it('applies writes in the order they were made, also within a batch', async () => {
      await Promise.all(Array.from({ length: 50 }, (_, index) => store.put('count', String(index))))
      await store.batch([
        ['a', '1'],
        ['a', undefined],
        ['b', undefined],
        ['b', '2'],
      ])

      assert.deepEqual(await store.range({ prefix: '' }), [
        ['b', '2'],
        ['count', '49'],
      ])
    })

    it('writes nothing of a batch whose preconditions do not hold', async () => {
      await store.put('version', '1')

      assert.equal(
        await store.batch(
          [
            ['a', '1'],
            ['version', '3'],
          ],
          [['version', '2']],
        ),
        false,
      )
      assert.equal(await store.batch([['a', '1']], [['version', undefined]]), false)
      assert.deepEqual(await store.range({ prefix: '' }), [['version', '1']])
      assert.equal(
        await store.batch(
          [['a', '1']],
          [
            ['version', '1'],
            ['a', undefined],
          ],
        ),
        true,
      )
      assert.equal(await store.get('a'), '1')
    })

    it('lets exactly one of many racing batches win', async () => {
      const results = await Promise.all(
        Array.from({ length: 20 }, (_, index) => store.batch([['winner', String(index)]], [['winner', undefined]])),
      )

      assert.equal(results.filter(Boolean).length, 1)
      assert.equal(await store.get('winner'), String(results.indexOf(true)))
    })

    it('reads ranges in the order of UTF-8 bytes, from any cursor, in both directions', async () => {
      const text = (minLength) => fc.string({ unit: fc.constantFrom(...'ab:%_*\uffff💶'), minLength, maxLength: 3 })
      const entries = [...new Map(fc.sample(text(1), { seed: 1, numRuns: 400 }).map((key) => [key, `of ${key}`]))]
      await store.batch(entries)
      entries.sort(byBytes)

      const ranges = fc.record(
        { prefix: text(0), after: text(1), limit: fc.integer({ min: 1, max: 200 }), reverse: fc.boolean() },
        { requiredKeys: ['prefix'] },
      )
      const matchesModel = async (range) => {
        const { prefix, after, limit, reverse } = range
        const direction = reverse ? -1 : 1
        const expected = entries.filter(
          (entry) => entry[0].startsWith(prefix) && (after === undefined || byBytes(entry, [after]) * direction > 0),
        )
        assert.deepEqual(await store.range(range), (reverse ? expected.reverse() : expected).slice(0, limit))
      }
      await fc.assert(fc.asyncProperty(ranges, matchesModel), { seed: 2, numRuns: 200 })
    })

    if (!isDurable) return

    it('has everything again when it is reopened', async () => {
      const entries = Array.from({ length: 300 }, (_, index) => [`key:${String(index).padStart(3, '0')}`, `${index}`])
      await store.batch(entries)
      await store.del('key:000')
      await store.close()

      assert.deepEqual(await (await open()).range({ prefix: 'key:' }), entries.slice(1))
    })
  })
}
