import assert from 'node:assert/strict'
import { EpochLog } from '#built/src/routing/epoch-log.js'

const via = (nextHop) => ({ nextHop, path: '', auth: '' })

describe('EpochLog', () => {
  it('stays small while a route flaps', () => {
    const log = new EpochLog()
    for (let count = 0; count < 1000; count++) log.set('test.a', via(`peer${count % 2}`))
    assert.ok(log.length <= 2)
    assert.deepEqual(
      [...log.since(0)].map(({ epoch }) => epoch),
      [999],
    )
  })

  it('forgets only withdrawals that every reader has', () => {
    const log = new EpochLog()
    for (const route of [via('east'), undefined]) for (let at = 0; at < 5000; at++) log.set(`test.${at}`, route)
    log.compact(6000)
    assert.deepEqual([log.length, log.completeFromEpoch], [4000, 6000])
  })

  it('starts its numbers again, under a new id, before they outgrow 32 bits', () => {
    const log = new EpochLog()
    const { tableId } = log
    log.set('test.a', via('east'))
    assert.equal(log.renumberIfDue(), false)
    log.currentEpoch = 2 ** 31
    log.set('test.b', via('east'))
    assert.equal(log.renumberIfDue(), true)
    assert.deepEqual(
      [...log.since(0)].map(({ epoch }) => epoch),
      [0, 1],
    )
    assert.notEqual(log.tableId, tableId)
  })
})
