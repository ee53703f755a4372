import assert from 'node:assert/strict'
import { asFullStore } from '#built/src/storage.js'

/** A get/put/del store that fails from its nth write on, having applied that write or not. */
function fragileStore(data, { failsAt = Infinity, lands = false } = {}) {
  const store = {
    writes: 0,
    failsAt,
    get: async (key) => data.get(key),
    put: (key, value) => write(() => data.set(key, value)),
    del: (key) => write(() => data.delete(key)),
  }
  async function write(apply) {
    const number = ++store.writes
    if (number < store.failsAt || (number === store.failsAt && lands)) apply()
    if (number >= store.failsAt) throw new Error('gone')
  }
  return store
}

async function open(inner) {
  const store = asFullStore(inner)
  await store.open()
  return store
}

describe('a store with only get, put and del', () => {
  const before = [
    ['a', '1'],
    ['b', '1'],
    ['c', '1'],
  ]
  const change = [
    ['a', '2'],
    ['b', undefined],
    ['d', '2'],
  ]
  const after = [
    ['a', '2'],
    ['c', '1'],
    ['d', '2'],
  ]

  for (const recovery of ['a restart', 'the same process']) {
    it(`applies a batch whole or not at all, whichever write fails, as seen by ${recovery}`, async () => {
      const seen = new Set()
      for (let failsAt = 1, hasFailed = true; hasFailed; failsAt++) {
        for (const lands of [false, true]) {
          const data = new Map()
          await (await open(fragileStore(data))).batch(before)
          const inner = fragileStore(data, { failsAt, lands })
          const store = await open(inner)
          hasFailed = await store.batch(change).then(
            () => false,
            () => true,
          )

          inner.failsAt = Infinity
          const entries = await (recovery === 'a restart' ? await open(inner) : store).range({ prefix: '' })
          if (!hasFailed) assert.deepEqual(entries, after)
          seen.add(JSON.stringify(entries))
        }
      }
      assert.deepEqual([...seen], [JSON.stringify(before), JSON.stringify(after)])
    })
  }

  it('lists a key that was there before it, once that is read', async () => {
    const data = new Map([['bobclaim', 'old']])
    await (await open(fragileStore(data))).get('bobclaim')

    assert.deepEqual(await (await open(fragileStore(data))).range({ prefix: '' }), [['bobclaim', 'old']])
  })

  it('takes null, a "not found" error and buffers as other stores give them', async () => {
    const answers = { none: null, bytes: Buffer.from('text') }
    const store = await open({
      put: async () => undefined,
      get: async (key) =>
        key in answers ? answers[key] : Promise.reject(Object.assign(new Error(), { notFound: true })),
    })

    assert.deepEqual(await Promise.all(['none', 'bytes', 'other'].map((key) => store.get(key))), [
      undefined,
      'text',
      undefined,
    ])
  })
})
