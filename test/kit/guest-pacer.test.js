import assert from 'node:assert/strict'
import { mock } from 'node:test'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { countAccept, GuestPacer } from '#built/src/kit/guest-pacer.js'
import { cleanUp } from '../support/resources.js'
import { bringPackets, holdClock, holdRests, holdTimers, turns } from '../support/turns.js'

function guests({ maxWaiting = 100 } = {}) {
  const pacer = new GuestPacer(maxWaiting)
  const [done, turnedAway] = [[], []]
  const clock = holdClock()
  cleanUp(() => pacer.turnAllAway())

  /** One job for each letter. */
  function bring(names, { from = '192.0.2.1', cost = 64, takesMs = 0, hasLeft = false } = {}) {
    for (const name of names) {
      const run = () => ((clock.nowMs += takesMs), done.push(name))
      pacer.pace(from, { cost, run, hasLeft: () => hasLeft, turnAway: () => turnedAway.push(name) })
    }
  }
  return {
    pacer,
    bring,
    pass: (ms) => (clock.nowMs += ms),
    done: () => done.join(''),
    turnedAway: () => turnedAway.join(''),
  }
}

describe('GuestPacer', () => {
  it('does 64 units in a turn, the first at once', async () => {
    const { bring, done } = guests()
    bring('abcde', { cost: 32 })
    assert.deepEqual([done(), await nextTurn().then(done), await nextTurn().then(done)], ['ab', 'abcd', 'abcde'])
  })

  it('leaves out turns while connections keep coming, for as long as its own turn took', async () => {
    async function doneAfterEachTurn(accepts) {
      const { bring, pass, done } = guests()
      bring('ab', { takesMs: 3 })
      const progress = []
      for (let turn = 0; turn < 5; turn++) {
        if (turn < accepts) countAccept()
        progress.push(await nextTurn().then(done))
        pass(1)
      }
      return progress.indexOf('ab')
    }
    assert.deepEqual([await doneAfterEachTurn(0), await doneAfterEachTurn(2), await doneAfterEachTurn(5)], [0, 2, 3])
  })

  it('serves other hosts while one is paused, and that one afterwards', async () => {
    const { pacer, bring, done } = guests()
    holdTimers('setTimeout')
    pacer.pause('192.0.2.1', 5)
    bring('AB')
    bring('ab', { from: '192.0.2.2' })
    const doneAfter = (ms) => (mock.timers.tick(ms), turns(5).then(done))
    assert.deepEqual([await doneAfter(4), await doneAfter(1)], ['ab', 'abAB'])
  })

  it('adds up the pauses of a host, to 2 s beyond the present one', () => {
    const { pacer, bring, done } = guests()
    holdTimers('setTimeout')
    for (const ms of [5000, 1200, 1200]) pacer.pause('192.0.2.1', ms)
    bring('a')
    const doneAfter = (ms) => (mock.timers.tick(ms), done())
    assert.deepEqual([2000, 1999, 1].map(doneAfter), ['', '', 'a'])
  })

  it('lets a host off what has added up to under 5 ms during its pause', () => {
    const { pacer, bring, done } = guests()
    holdTimers('setTimeout')
    for (const ms of [1, 2, 2]) pacer.pause('192.0.2.1', ms)
    bring('a')
    assert.deepEqual([done(), (mock.timers.tick(1), done())], ['', 'a'])
  })

  it('serves hosts in turns of 2 ms, however many jobs each has', async () => {
    const { bring, done } = guests()
    bring('ABCDE', { takesMs: 3 })
    bring('abcdef', { from: '192.0.2.2', takesMs: 0.5 })
    await turns(12)
    assert.equal(done(), 'ABabcdCefDE')
  })

  it('turns away the oldest of the host that has the most', async () => {
    const { bring, done, turnedAway } = guests({ maxWaiting: 4 })
    bring('ab', { from: '192.0.2.2' })
    bring('ABCDE')
    bring('c', { from: '192.0.2.2' })
    await turns(5)
    assert.deepEqual([done(), turnedAway()], ['abcDE', 'ABC'])
  })

  it('spends no turn on those who have left', async () => {
    const { bring, done } = guests()
    bring('a')
    bring('bcd', { hasLeft: true })
    bring('e')
    assert.equal(await nextTurn().then(done), 'ae')
  })

  it('can turn all away', async () => {
    const { pacer, bring, done, turnedAway } = guests()
    bring('abc')
    pacer.turnAllAway()
    await turns(3)
    bring('d')
    assert.deepEqual([done(), turnedAway()], ['ad', 'bc'])
  })

  it('rests for as much as accounts have brought, up to 100 µs for each unit of its own', async () => {
    async function restsAfter(packets) {
      const [{ bring, done }, { rests, release }] = [guests(), holdRests()]
      bring('a')
      bringPackets(packets)
      await nextTurn()
      bring('b')
      assert.equal(done(), rests.length > 0 ? 'a' : 'ab')
      release()
      assert.equal(done(), 'ab')
      await nextTurn()
      return rests
    }
    assert.deepEqual([await restsAfter(0), await restsAfter(25), await restsAfter(500)], [[], [5], [6]])
  })

  it('rests also for what other pacers have done since its last turn, up to 256 units', async () => {
    async function restAfter(cost) {
      const [{ bring }, other] = [guests(), guests()]
      await nextTurn(other.bring('a', { cost }))
      const { rests, release } = holdRests()
      bring('b')
      await nextTurn(bringPackets(1000))
      release()
      return rests
    }
    assert.deepEqual([await restAfter(64), await restAfter(1000)], [[12], [25]])
  })

  it('saves up rests of under 4 ms', async () => {
    const [{ bring, done }, { rests }] = [guests(), holdRests()]
    bring('abcdefgh')
    for (let turn = 0; turn < 8; turn++) await nextTurn(bringPackets(5))
    assert.deepEqual([done(), rests], ['abcd', [4]])
  })

  it('keeps two turns’ worth of a large batch of packets to rest for', async () => {
    const [{ bring, done }, { rests, end }] = [guests(), holdRests()]
    bring('abcdefgh')
    bringPackets(10_000)
    for (let turn = 0; turn < 8; turn++) await nextTurn().then(end)
    assert.deepEqual([done(), rests], ['abcdefgh', [6, 6, 7]])
  })

  it('does not rest for units that it is told to overlook', async () => {
    const [{ pacer, bring }, { rests }] = [guests(), holdRests()]
    for (let turn = 0; turn < 20; turn++) {
      bring('a')
      pacer.overlook(8)
      await nextTurn(bringPackets(8))
    }
    assert.deepEqual(rests, [])
  })
})
