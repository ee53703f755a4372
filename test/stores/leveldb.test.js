import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { mock } from 'node:test'
import leveldown from 'leveldown'
import LevelDbStore from '#built/stores/leveldb/index.js'
import { cleanUp, temporaryFolder } from '../support/resources.js'

async function openStore(options) {
  const store = new LevelDbStore(options)
  await store.open()
  cleanUp(() => store.close())
  return store
}

describe('leveldb store', () => {
  it('asks LevelDB to sync each write unless sync is false', async () => {
    const batch = mock.method(leveldown.prototype, '_batch')
    cleanUp(() => batch.mock.restore())

    await (await openStore({ path: temporaryFolder() })).put('a', '1')
    await (await openStore({ path: temporaryFolder(), sync: 'no' })).put('a', '1')

    assert.deepEqual(
      batch.mock.calls.map((call) => call.arguments[1].sync),
      [true, false],
    )
  })

  it('reads together what is asked for together, even past a bad key or a close', async () => {
    const store = await openStore({ path: temporaryFolder() })
    await Promise.all([store.put('a', '1'), store.put('b', '2')])
    const getMany = mock.method(leveldown.prototype, '_getMany')
    cleanUp(() => getMany.mock.restore())

    const reads = ['b', '', 'missing', 'a', 'b'].map((key) => store.get(key).catch(({ name }) => name))
    await store.close()

    assert.deepEqual(await Promise.all(reads), ['2', 'TypeError', undefined, '1', '2'])
    assert.equal(getMany.mock.callCount(), 1)
  })

  it('makes its folder, for its owner only', async () => {
    const path = join(temporaryFolder(), 'new', 'store')
    await openStore({ path })
    assert.equal(statSync(path).mode & 0o777, 0o700)
  })

  it('names the path when it cannot open it', async () => {
    const path = join(temporaryFolder(), 'a-file')
    writeFileSync(path, '')
    await assert.rejects(openStore({ path }), { message: new RegExp(`^cannot open the store at ${path}`) })
  })

  it('refuses a second user in the same process, and keeps working', async () => {
    const path = temporaryFolder()
    const store = await openStore({ path })

    await assert.rejects(openStore({ path }), /in use by another process/)
    await store.put('a', '1')
    assert.equal(await store.get('a'), '1')
  })

  describe('with damaged files', () => {
    async function closedStore() {
      const path = temporaryFolder()
      const store = await openStore({ path })
      for (const key of ['a', 'b', 'c']) await store.put(key, key.repeat(40_000))
      await store.close()
      return {
        path,
        log: join(
          path,
          readdirSync(path).find((name) => name.endsWith('.log')),
        ),
      }
    }

    it('opens a log whose last write was torn', async () => {
      const { path, log } = await closedStore()
      truncateSync(log, statSync(log).size - 100)

      assert.deepEqual(
        (await (await openStore({ path })).range({ prefix: '' })).map(([key]) => key),
        ['a', 'b'],
      )
    })

    it('neither opens nor backs up a log that is damaged further back, and leaves it as it is', async () => {
      const { path, log } = await closedStore()
      const bytes = readFileSync(log)
      bytes[50_000] ^= 1
      writeFileSync(log, bytes)

      await assert.rejects(openStore({ path }), /\.log is damaged at byte 400\d\d\./)
      await assert.rejects(new LevelDbStore({ path }).snapshot().next(), /is damaged/)
      assert.deepEqual(readFileSync(log), bytes)
    })

    it('does not start afresh over data that has lost its CURRENT file', async () => {
      const { path, log } = await closedStore()
      rmSync(join(path, 'CURRENT'))

      await assert.rejects(openStore({ path }), /no CURRENT file/)
      assert.ok(statSync(log).size > 120_000)
    })
  })

  it('fails a bad write alone', async () => {
    const store = await openStore({ path: temporaryFolder() })
    const results = await Promise.allSettled([store.put('a', '1'), store.put('b', null), store.put('c', '3')])

    assert.deepEqual(
      results.map(({ status }) => status),
      ['fulfilled', 'rejected', 'fulfilled'],
    )
  })

  it('takes consistent snapshots while writes fill and compact its files', async () => {
    const path = temporaryFolder()
    const store = await openStore({ path, sync: false })
    let written = 0
    const write = () =>
      store.batch([
        ['a', `${written + 1}`],
        [`m:${written % 100}`, randomBytes(20_000).toString('hex')],
        ['z', `${written + 1}`],
      ])

    let isWriting = true
    const writing = (async () => {
      for (; isWriting; written++) await write()
    })()
    try {
      for (let snapshots = 0; snapshots < 5 || written < 600; snapshots++) {
        const writtenBefore = written
        const seen = new Map()
        for await (const [key, value] of new LevelDbStore({ path }).snapshot()) seen.set(key, value)

        assert.equal(seen.get('a'), seen.get('z'))
        assert.ok(Number(seen.get('a') ?? 0) >= writtenBefore)
      }
    } finally {
      isWriting = false
      await writing
    }
  })
})
