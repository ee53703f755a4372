import assert from 'node:assert/strict'
import { describeOnEachDatabase } from '../support/databases.js'
import { describeStoreContract } from './contract.js'
import { describeRoundContract } from './round-contract.js'

describeOnEachDatabase('a shared store', (newStore, name) => {
  describeStoreContract(name, () => newStore().open)
  describeRoundContract(name, () => newStore().open)

  it('gives snapshots of one moment, beside the process that writes', async () => {
    const { open, create } = newStore()
    const store = await open()
    // More than one page of them lies between the two keys.
    const filler = Array.from({ length: 6000 }, (_, index) => [`m${index}`, ''])
    await store.batch([...filler, ['__proto__', 'a key like any other']])

    for (let round = 0; round < 3; round++) {
      const writes = Array.from({ length: 50 }, (_, index) =>
        store.batch(['a', 'z'].map((key) => [key, `${round}.${index}`])),
      )
      await writes[0]
      const seen = new Map()
      for await (const [key, value] of create().snapshot()) seen.set(key, value)
      await Promise.all(writes)

      assert.deepEqual([seen.size, seen.get('__proto__')], [6003, 'a key like any other'])
      assert.equal(seen.get('a'), seen.get('z'))
    }
  })
})
