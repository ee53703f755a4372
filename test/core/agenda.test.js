import assert from 'node:assert/strict'
import { Agenda, schedule, unschedule } from '#built/src/core/agenda.js'
import { Alone } from '#built/src/core/cluster.js'
import { Table } from '#built/src/ledger/records.js'
import { openRecords } from '../ledger/records-rig.js'
import { stopClock } from '../support/clock.js'
import { cleanUp } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'

const [NOTES, JOBS] = [new Table('!note:'), new Table('!job:')]

function setUp() {
  const { records } = openRecords()
  const warnings = []
  const agenda = new Agenda(records, new Alone(), { warn: (_, error) => warnings.push(error) })
  cleanUp(() => agenda.stop())
  const add = (table, ids, atMs = Date.now() - 1) =>
    records.transact((transaction) => {
      for (const id of ids) {
        transaction.put(table, id, {})
        schedule(transaction, atMs, table, id)
      }
    })
  const idsIn = async (table) => (await records.list(table)).map(([id]) => id)
  return { records, agenda, warnings, add, idsIn }
}

const many = (count) => Array.from({ length: count }, (_, index) => `row:${index}`)

describe('the agenda', () => {
  it('deletes rows when they are due, however many, and not those that were unscheduled', async () => {
    const { records, agenda, add, idsIn } = setUp()
    const advance = stopClock()
    const laterMs = Date.now() + 1000
    await add(NOTES, many(600))
    await add(NOTES, ['kept', 'later'], laterMs)
    await records.transact((transaction) => unschedule(transaction, laterMs, NOTES, 'kept'))

    agenda.start()
    await eventually(async () => assert.deepEqual(await idsIn(NOTES), ['kept', 'later']))
    advance(1001)
    await eventually(async () => assert.deepEqual(await idsIn(NOTES), ['kept']))
    assert.deepEqual(await idsIn(new Table('!agenda:')), [])
  })

  it('calls a handler until it is done, warns once, and goes on past entries that fail', async () => {
    const { records, agenda, warnings, add, idsIn } = setUp()
    const calls = new Map()
    agenda.handle(JOBS, (id, done) => {
      calls.set(id, (calls.get(id) ?? 0) + 1)
      if (calls.get(id) < 3) throw new Error('not yet')
      return records.transact(done)
    })
    await add(JOBS, many(300), Date.now() - 10)
    await add(NOTES, ['behind'])

    agenda.start()
    await eventually(async () => (await idsIn(new Table('!agenda:'))).length === 0)
    assert.deepEqual([calls.size, new Set(calls.values()), warnings], [300, new Set([3]), ['not yet']])
    assert.deepEqual([(await idsIn(JOBS)).length, await idsIn(NOTES)], [300, []])
  })

  it('stops after the handlers that are under way, even if one beside them has failed', async () => {
    const { records, agenda, add, idsIn } = setUp()
    const [started, released] = [deferred(), deferred()]
    agenda.handle(JOBS, async (id, done) => {
      if (id !== 'slow') throw new Error('broken')
      started.resolve()
      await released.promise
      await records.transact(done)
    })
    await add(JOBS, ['broken', 'broken too', 'slow'])
    agenda.start()
    await started.promise

    const stopped = agenda.stop()
    setImmediate(released.resolve)
    await stopped
    assert.equal((await idsIn(new Table('!agenda:'))).length, 2)
  })
})
