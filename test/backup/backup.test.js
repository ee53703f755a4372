import assert from 'node:assert/strict'
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { restore } from '#built/src/backup/restore.js'
import { claimFormat } from '#built/src/ledger/store-format.js'
import LevelDbStore from '#built/stores/leveldb/index.js'
import MemoryStore from '#built/stores/memory.js'
import { writeBackup } from '#built/src/backup/backup-file.js'
import { startConnector } from '../support/connector.js'
import { asVariables, runBinary } from '../support/processes.js'
import { temporaryFolder } from '../support/resources.js'

const FILE_STORE = `${import.meta.dirname}/../support/file-store.cjs`
const FIXTURE = `${import.meta.dirname}/../fixtures/store-v1.backup`

const run = (command, file, options) => runBinary([command, file], { env: asVariables(options) })
const entriesIn = (file) =>
  readFileSync(file, 'utf8')
    .split('\n')
    .slice(1, -2)
    .map((line) => JSON.parse(line))

describe('backup and restore', () => {
  it("round-trip a store, with plugins' keys, from LevelDB through a third-party store", async () => {
    const [source, middle] = [{ storePath: temporaryFolder() }, { store: FILE_STORE, storePath: temporaryFolder() }]
    await run('restore', FIXTURE, source)
    const store = new LevelDbStore({ path: source.storePath })
    await store.open()
    await store.put('alice:claim', 'één\n\u2028"💶"')
    await store.close()
    const [first, second] = ['first', 'second'].map((name) => join(temporaryFolder(), name))

    assert.match((await run('backup', first, source)).stdout, /^Wrote \d+ entries/)
    assert.match((await run('restore', first, middle)).stdout, /^Restored \d+ entries/)
    await run('backup', second, middle)
    assert.deepEqual(entriesIn(second), entriesIn(first))
    assert.deepEqual(entriesIn(first), [...entriesIn(FIXTURE), ['alice:claim', 'één\n\u2028"💶"']])
    assert.equal(statSync(first).mode & 0o777, 0o600)
  })

  it('takes a consistent backup beside a connector under load', async () => {
    const storePath = temporaryFolder()
    const { alice } = await startConnector({ storePath, spread: 0.5 })
    let seen = 0
    let isSending = true
    const sendOnAndOn = async () => {
      while (isSending) if ((await alice.send({ amount: 2 })).outcome === 'fulfilled') seen += 2
    }
    await alice.send({ amount: 2 })
    const load = Promise.all([sendOnAndOn(), sendOnAndOn()])
    const file = join(temporaryFolder(), 'backup')
    const config = join(temporaryFolder(), 'config.yaml')
    writeFileSync(config, `storePath: ${storePath}\n`)

    const { code } = await runBinary(['backup', file, '--config', config])
    isSending = false
    await load
    assert.equal(code, 0)
    const restored = { storePath: temporaryFolder() }
    await run('restore', file, restored)
    const balances = await (await startConnector(restored)).admin.balances()
    assert.ok(Number(balances.alice) > 2 && Number(balances.alice) <= seen + 2)
    assert.equal(Number(balances.alice), -2 * Number(balances.bob))
  })

  it('never restores over data', async () => {
    const options = { storePath: temporaryFolder() }
    await run('restore', FIXTURE, options)
    const { code, stderr } = await run('restore', FIXTURE, options)

    assert.equal(code, 1)
    assert.match(stderr, /the store is not empty/)
  })

  for (const [what, spoil, message] of [
    ['cut short', (text) => text.slice(0, text.lastIndexOf('{')), /is cut short/],
    ['altered', (text) => text.replace('965', '966'), /is damaged/],
    ['of another kind', () => 'accounts: {}\n', /is not a Switchyard backup/],
    ['from a later release', (text) => text.replace('"switchyardBackup":1', '"switchyardBackup":2'), /later release/],
  ]) {
    it(`writes nothing from a file that is ${what}`, async () => {
      const file = join(temporaryFolder(), 'backup')
      writeFileSync(file, spoil(readFileSync(FIXTURE, 'utf8')))
      const storePath = join(temporaryFolder(), 'store')
      const { code, stderr } = await run('restore', file, { storePath })

      assert.deepEqual([code, existsSync(storePath)], [1, false])
      assert.match(stderr, message)
    })
  }

  it('leaves a store that no connector opens if the restore is cut short', async () => {
    const file = join(temporaryFolder(), 'backup')
    await writeBackup(
      file,
      Array.from({ length: 1500 }, (_, index) => [`key${index}`, 'value']),
    )
    const store = new MemoryStore()
    const batch = store.batch.bind(store)
    store.batch = (writes) => batch(writes).finally(() => (store.batch = () => Promise.reject(new Error('power cut'))))

    await assert.rejects(restore(store, file, '1'), /power cut/)
    await assert.rejects(claimFormat(store), /did not finish/)
  })

  it('says what is wrong when there is no store to back up, and leaves no file', async () => {
    const folder = temporaryFolder()

    assert.match((await run('backup', join(folder, 'a'), {})).stderr, /the store is in memory/)
    assert.match(
      (await run('backup', join(folder, 'a'), { storePath: join(folder, 'typo') })).stderr,
      /there is no store at/,
    )
    assert.match((await run('restore', join(folder, 'a'), { storePath: join(folder, 'new') })).stderr, /no such file/)
    assert.match(
      (await run('backup', join(folder, 'a'), { store: FILE_STORE, storePath: folder })).stderr,
      /the store is empty/,
    )
    assert.deepEqual(readdirSync(folder), [])
  })
})
