import assert from 'node:assert/strict'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { sortable, Table } from '#built/src/ledger/records.js'
import { seededRandom } from '../support/random.js'
import { deferred, eventually } from '../support/waiting.js'
import { openRecords } from './records-rig.js'

const JARS = new Table('!jar:', ['coins'])
const coinsIn = (id) => (transaction) => transaction.get(JARS, id)?.coins
const fill = (id, coins) => (transaction) => transaction.put(JARS, id, { coins })
const add = (id, coins) => (transaction) => fill(id, (coinsIn(id)(transaction) ?? 0n) + coins)(transaction)

describe('local records', () => {
  it('keep amounts exact, show a change its own writes, and post its entries once', async () => {
    const { records, posted } = openRecords()
    const entry = { accountId: 'pool', against: 'settlement', amount: 1n }
    const seen = await records.transact((transaction) => {
      transaction.post(entry)
      add('a', 2n ** 70n + 1n)(transaction)
      add('b', 1n)(transaction)
      transaction.delete(JARS, 'b')
      return [coinsIn('a')(transaction), coinsIn('b')(transaction)]
    })
    assert.deepEqual([seen, posted], [[2n ** 70n + 1n, undefined], [entry]])
    assert.deepEqual(await records.list(JARS), [['a', { coins: 2n ** 70n + 1n }]])
  })

  it('change nothing for a change that throws, or is only rehearsed', async () => {
    const { records, posted } = openRecords()
    const change = (transaction) => (add('a', 1n)(transaction), transaction.post({}), 'done')
    await assert.rejects(
      records.transact((transaction) => assert.fail(change(transaction))),
      /done/,
    )
    const desk = records.openDesk()
    assert.equal(await desk.rehearse(change), 'done')
    assert.deepEqual([await desk.transact(coinsIn('a')), posted], [undefined, []])
  })

  it('list by prefix, in pages, in either direction', async () => {
    const { records } = openRecords()
    const ids = [9, 10, 100].map((number) => `a:${sortable(number)}`)
    await Promise.all([...ids, 'b'].map((id) => records.transact(fill(id, 1n))))
    await records.transact((transaction) => transaction.put(new Table('!jar-lid:'), 'a:', {}))
    const list = async (page) => (await records.list(JARS, page)).map(([id]) => id)

    assert.deepEqual(await list({ after: ids[0], limit: 2 }), ids.slice(1))
    assert.deepEqual(await list({ prefix: 'a:', reverse: true }), ids.toReversed())
  })

  it('answer only once all that a change saw is stored, and refuse while the store fails', async () => {
    const { records, disk, commit } = openRecords()
    disk.mode = 'full'
    const answers = []
    const both = [add('a', 5n), coinsIn('a')].map(async (change) => answers.push(await records.transact(change)))
    await eventually(() => commit.failure !== undefined)
    await assert.rejects(records.transact(add('a', 1n)), { status: 503 })
    assert.deepEqual([answers, await records.read(JARS, 'a')], [[], undefined])

    disk.mode = 'ok'
    await Promise.all(both)
    assert.deepEqual([answers, await records.read(JARS, 'a')], [[undefined, 5n], { coins: 5n }])
  })

  it('hold a row in memory only while a desk has it', async () => {
    const { records, store } = openRecords()
    const { get } = store
    let reads = 0
    store.get = (key) => (reads++, get(key))
    const desk = records.openDesk()
    assert.throws(() => desk.apply(coinsIn('a')), /not at hand/)
    await desk.rehearse(coinsIn('a'))
    await records.transact(add('a', 1n))
    assert.deepEqual([desk.apply(coinsIn('a')), reads], [1n, 1])

    desk.close()
    assert.deepEqual([await records.transact(coinsIn('a')), reads], [1n, 2])
  })

  it('let no slow read undo a write, and try a failed read again', async () => {
    const { records, store } = openRecords()
    const { get } = store
    const slow = deferred()
    store.get = () => slow.promise
    const reading = records.transact(coinsIn('a'))
    await records.transact(fill('a', 7n))
    slow.resolve(undefined)
    assert.equal(await reading, 7n)

    const desk = records.openDesk()
    store.get = () => Promise.reject(new Error('i/o error'))
    await assert.rejects(desk.transact(coinsIn('a')), /i\/o error/)
    store.get = get
    assert.equal(await desk.transact(coinsIn('a')), 7n)
  })

  for (const seed of [1, 2, 3, 4]) {
    it(`make concurrent changes as if one at a time, and store only whole ones (seed ${seed})`, async () => {
      const random = seededRandom(seed)
      const { records, store } = openRecords()
      const ids = ['a', 'b', 'c', 'd', 'e', 'f']
      const model = new Map(ids.map((id) => [id, 100n]))
      await records.transact((transaction) => ids.forEach((id) => fill(id, 100n)(transaction)))

      const dawdle = async () => {
        for (let turns = random.between(0, 4); turns > 0; turns--) await nextTurn()
      }
      const { get, batch } = store
      const storedTotals = new Set()
      store.get = async (key) => {
        const text = await get(key)
        await dawdle()
        if (random.next() < 0.05) throw new Error('i/o error')
        return text
      }
      store.batch = async (writes) => {
        await dawdle()
        await batch(writes)
        storedTotals.add((await records.list(JARS)).reduce((sum, [, { coins }]) => sum + coins, 0n))
        await dawdle()
      }

      // An empty jar has no row, so that deletions race with reads too.
      const move = (from, to, coins) => (transaction) => {
        const left = (coinsIn(from)(transaction) ?? 0n) - coins
        if (left < 0n) throw new Error('too few coins')
        if (left === 0n) transaction.delete(JARS, from)
        else fill(from, left)(transaction)
        add(to, coins)(transaction)
      }
      async function moveOnDesk(change) {
        const desk = records.openDesk()
        try {
          await desk.rehearse(change)
          await dawdle()
          desk.apply(change)
        } finally {
          desk.close()
        }
      }
      let moves = 0
      async function work() {
        for (let step = 0; step < 150; step++) {
          const [from, to, coins] = [random.pick(ids), random.pick(ids), 50n * BigInt(random.between(1, 2))]
          try {
            await random.pick([moveOnDesk, (change) => records.transact(change)])(move(from, to, coins))
            model.set(from, model.get(from) - coins).set(to, model.get(to) + coins)
            moves++
          } catch (error) {
            assert.match(error.message, /too few coins|i\/o error/)
          }
          await dawdle()
        }
      }
      await Promise.all([work(), work(), work(), work()])
      await records.transact((transaction) => transaction.post({}))

      const expected = [...model].flatMap(([id, coins]) => (coins === 0n ? [] : [[id, { coins }]]))
      assert.deepEqual([await records.list(JARS), storedTotals], [expected, new Set([600n])])
      assert.ok(moves > 100, `only ${moves} moves`)
    })
  }
})
