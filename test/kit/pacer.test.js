import assert from 'node:assert/strict'
import { mock } from 'node:test'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Pacer } from '#built/src/kit/pacer.js'

function source(kind = 'account') {
  const [pacer, done] = [new Pacer(kind), []]
  let serial = 0
  function bring(count, cost = 1, callerOf = () => undefined) {
    for (let index = 0; index < count; index++) {
      const job = serial++
      pacer.pace(cost, () => done.push(job), callerOf(job))
    }
  }
  return { bring, done }
}

async function turns(count) {
  for (let turn = 0; turn < count; turn++) await nextTurn()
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

  it('does the rest of a flood in order, eight units a turn', async () => {
    const { bring, done } = source()
    bring(128 + 5, 4)
    const progress = [done.length]
    while (done.length < 133) progress.push(await nextTurn().then(() => done.length))
    assert.deepEqual(progress, [128, 130, 132, 133])
    assert.deepEqual(done, [...Array(133).keys()])
  })

  it('grants no new burst until the source has let a turn go by', async () => {
    const { bring, done } = source()
    bring(512 + 8)
    await nextTurn()
    bring(32)
    assert.equal(done.length, 520)

    await turns(5)
    bring(512)
    assert.equal(done.length, 520 + 32 + 512)
  })

  it('keeps at most 65,536 units waiting, by doing the oldest at once', async () => {
    const { bring, done } = source()
    bring(1 + 128 + 2, 512)
    assert.deepEqual(done, [0, 1, 2])
    await turns(128)
    assert.equal(done.length, 131)
  })

  it('turns the oldest caller away instead, and spends no turn on one who has left', async () => {
    const { bring, done } = source()
    const turnedAway = []
    bring(1 + 128 + 2, 512, (job) => ({ hasLeft: () => job < 130, turnAway: () => turnedAway.push(job) }))
    await nextTurn()
    assert.deepEqual({ done, turnedAway }, { done: [0, 130], turnedAway: [1, 2] })
  })

  describe('of guests who flood', () => {
    beforeEach(() => mock.timers.enable({ apis: ['setTimeout'] }))
    afterEach(() => mock.timers.reset())

    /** For how many milliseconds a source rests after a job of 64 units, during which accounts brought `units`. */
    async function restOf(kind, units) {
      const { bring, done } = source(kind)
      bring(8 + 2, 64)
      await nextTurn()
      assert.equal(done.length, 9)
      source().bring(units)
      let restedMs = 0
      for (await turns(3); done.length < 10; restedMs++) mock.timers.tick(1)
      return restedMs
    }

    it('rests for as much as accounts have brought, up to its own work', async () => {
      assert.equal(await restOf('guests', 0), 0)
      assert.equal(await restOf('guests', 30), 3)
      assert.equal(await restOf('guests', 500), 6)
      assert.equal(await restOf('account', 500), 0)
    })
  })
})
