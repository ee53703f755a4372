import assert from 'node:assert/strict'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Pacer } from '#built/src/kit/pacer.js'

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

  it('does the rest of a flood in order, sixteen units a turn', async () => {
    const { bring, done } = source()
    bring(128 + 10, 4)
    const progress = [done.length]
    while (done.length < 138) progress.push(await nextTurn().then(() => done.length))
    assert.deepEqual(progress, [128, 132, 136, 138])
    assert.deepEqual(done, [...Array(138).keys()])
  })

  it('grants no new burst until the source has let a turn go by', async () => {
    const { bring, done } = source()
    bring(512 + 16)
    await nextTurn()
    bring(32)
    assert.equal(done.length, 528)

    await turns(3)
    bring(512)
    assert.equal(done.length, 528 + 32 + 512)
  })

  it('keeps at most 65,536 units waiting, by doing the oldest at once', async () => {
    const { bring, done } = source()
    bring(1 + 128 + 2, 512)
    assert.deepEqual(done, [0, 1, 2])
    await turns(128)
    assert.equal(done.length, 131)
  })
})
