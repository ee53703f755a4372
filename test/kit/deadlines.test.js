import assert from 'node:assert/strict'
import fc from 'fast-check'
import { Deadlines } from '#built/src/kit/deadlines.js'
import { holds } from '../support/arbitraries.js'
import { stopClock } from '../support/clock.js'
import { deferred } from '../support/waiting.js'

/** Runs the test with timers that fire only when it moves the clock. */
function withManualTimers(test) {
  const advance = stopClock()
  const real = { setTimeout, clearTimeout }
  const timers = new Set()
  globalThis.clearTimeout = (timer) => timers.delete(timer)
  globalThis.setTimeout = (fire, delayMs) => {
    const timer = { fire, atMs: Date.now() + delayMs }
    timers.add(timer)
    return timer
  }
  const pass = (durationMs) => {
    advance(durationMs)
    for (const timer of timers) if (timer.atMs <= Date.now() && timers.delete(timer)) timer.fire()
  }
  try {
    test(pass, timers)
  } finally {
    Object.assign(globalThis, real)
  }
}

describe('Deadlines', () => {
  it('passes what a plain list would, in order, on one timer', () => {
    const step = fc.tuple(fc.constantFrom('add', 'add', 'add', 'cancel', 'wait'), fc.nat(3000))
    withManualTimers((pass, timers) =>
      holds(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
        const deadlines = new Deadlines()
        const [all, passed, pending] = [[], [], new Set()]
        const expectPassed = (untilMs) => {
          const due = [...pending].filter(({ atMs }) => atMs <= untilMs).sort((a, b) => a.atMs - b.atMs)
          assert.deepEqual(
            passed.map(({ atMs }) => atMs),
            due.map(({ atMs }) => atMs),
          )
          for (const deadline of passed.splice(0)) assert.ok(pending.delete(deadline))
        }

        for (const [action, number] of steps) {
          if (action === 'add') {
            const deadline = deadlines.add(Date.now() + number - 100, () => passed.push(deadline))
            all.push(deadline)
            pending.add(deadline)
          } else if (action === 'wait') {
            pass(number >> 2)
            expectPassed(Date.now())
          } else if (all.length > 0) {
            const deadline = all[number % all.length]
            assert.equal(deadlines.cancel(deadline), pending.delete(deadline))
          }
          assert.ok(timers.size <= 1)
        }
        deadlines.close()
        expectPassed(Infinity)
        assert.equal(timers.size, 0)
      }),
    )
  })

  it('goes on after a callback throws, and takes no deadline that could never pass', () => {
    withManualTimers((pass) => {
      const deadlines = new Deadlines()
      let hasPassed = false
      deadlines.add(Date.now() + 1, () => assert.fail('broken'))
      deadlines.add(Date.now() + 5, () => (hasPassed = true))
      assert.throws(() => deadlines.add(NaN, assert.fail), RangeError)
      assert.throws(() => pass(1), /broken/)
      pass(4)
      assert.equal(hasPassed, true)
    })
  })

  it('races a value against the clock', async () => {
    const advance = stopClock()
    const deadlines = new Deadlines()
    const race = (value) => deadlines.race(value, Date.now() + 5, 'late')
    assert.equal(race('now'), 'now')
    assert.equal(await race(Promise.resolve('soon')), 'soon')
    await assert.rejects(race(Promise.reject(new Error('failed'))), /failed/)

    const [aheadOfTheTimer, failing] = [deferred(), deferred()]
    const results = Promise.all([race(aheadOfTheTimer.promise), race(failing.promise)])
    advance(6)
    aheadOfTheTimer.resolve('value')
    assert.deepEqual(await results, ['late', 'late'])
    failing.reject(new Error('nobody is listening any more'))
    deadlines.close()
  })
})
