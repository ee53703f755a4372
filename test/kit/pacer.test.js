import assert from 'node:assert/strict'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Pacer } from '#built/src/kit/pacer.js'
import { unitsOfAccounts } from '#built/src/kit/standing.js'
import { holdClock, keepAccountBusy, turns } from '../support/turns.js'

function source() {
  const [pacer, done] = [new Pacer(), []]
  let serial = 0
  function bring(count, cost = 1) {
    for (let index = 0; index < count; index++) {
      const job = serial++
      pacer.pace(cost, () => done.push(job))
    }
  }
  return { bring, done }
}

/** How many jobs are done in each of the next turns. */
async function progressOf({ done }, count, inEachTurn = () => undefined) {
  const progress = []
  for (let before = done.length; progress.length < count; before = done.length) {
    inEachTurn()
    progress.push((await nextTurn().then(() => done.length)) - before)
  }
  return progress
}

describe('Pacer', () => {
  it('lets a burst through at once, turn after turn', async () => {
    const { bring, done } = source()
    for (let turn = 1; turn <= 3; turn++) {
      bring(512)
      assert.equal(done.length, 512 * turn)
      await nextTurn()
    }
  })

  it('does not take light traffic for a flood, however long it goes on', async () => {
    const { bring, done } = source()
    for (let turn = 1; turn <= 1000; turn++) {
      bring(3)
      assert.equal(done.length, 3 * turn)
      await nextTurn()
    }
  })

  it('does the rest of a lone flood in order, a burst in each turn', async () => {
    const flood = source()
    flood.bring(10 * 128 + 5, 4)
    assert.equal(flood.done.length, 128)
    assert.deepEqual(await progressOf(flood, 11), [...Array(9).fill(128), 5, 0])
    assert.deepEqual(flood.done, [...Array(10 * 128 + 5).keys()])
  })

  it('does eight units a turn of a flood that others wait for', async () => {
    const flood = source()
    holdClock()
    keepAccountBusy()
    flood.bring(2000, 4)
    assert.deepEqual(await progressOf(flood, 8), [128, 128, 128, 128, 128, 2, 2, 2])
  })

  it('goes on by itself after a rest', async () => {
    const [flood, clock] = [source(), holdClock()]
    keepAccountBusy(64)
    flood.bring(2000, 4)
    await turns(10)
    const progressAt = (ms) => ((clock.nowMs = ms), progressOf(flood, 2))
    assert.deepEqual(
      [await progressAt(8), await progressAt(12)],
      [
        [0, 0],
        [2, 2],
      ],
    )
  })

  it('makes no way for chatter', async () => {
    const [flood, idlers] = [source(), new Pacer()]
    flood.bring(2000, 4)
    const progress = await progressOf(flood, 8, () => assert.ok(idlers.admitsChatter(1)))
    assert.deepEqual(progress, Array(8).fill(128))
  })

  it('keeps at most 65,536 units waiting, by doing the oldest at once', async () => {
    const { bring, done } = source()
    bring(1 + 128 + 2, 512)
    assert.deepEqual(done, [0, 1, 2])
    await turns(128)
    assert.equal(done.length, 131)
  })

  it('counts what it has done at once, and bounds what waits by its size', async () => {
    const [pacer, before] = [new Pacer(), unitsOfAccounts()]
    let done = 0
    for (let job = 0; job < 1 + 4 + 2; job++) pacer.pace(512, () => done++, 16_384)
    assert.deepEqual([done, unitsOfAccounts() - before], [3, 3 * 512])
    await turns(5)
  })

  it('lets sockets read on in order, 16 in a turn, once at most 49,152 units wait', async () => {
    const [pacer, resumed] = [new Pacer(), { done: [] }]
    for (let job = 0; job < 1 + 96 + 3; job++) pacer.pace(512, () => undefined)
    for (let socket = 0; socket < 40; socket++) pacer.whenRoom(() => resumed.done.push(socket), 10_000)
    assert.deepEqual(await progressOf(resumed, 4), [0, 0, 16, 16])
    assert.deepEqual([pacer.isCrowded, await nextTurn().then(() => pacer.isCrowded)], [true, false])
    assert.deepEqual(resumed.done, [...Array(40).keys()])
    await turns(96)
  })

  it('lets a socket read on though others keep it crowded, once as much is done as that socket brought', async () => {
    const [pacer, resumed] = [new Pacer(), { done: [] }]
    const bring = () => pacer.pace(512, () => undefined)
    for (let job = 0; job < 100; job++) bring()
    const [large, leaving, small] = ['large', 'leaving', 'small'].map((name) => () => resumed.done.push(name))
    pacer.whenRoom(large, 3 * 512)
    pacer.whenRoom(leaving, 1)
    pacer.whenRoom(small, 1)
    pacer.stopAwaitingRoom(leaving)
    assert.deepEqual(await progressOf(resumed, 5, bring), [0, 0, 1, 1, 0])
    assert.deepEqual(resumed.done, ['large', 'small'])
    await turns(100)
  })
})
