// For tests of pacing, which count turns of the event loop and not time.
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { mock } from 'node:test'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Arrival } from '#built/src/kit/arrival.js'
import { countUnpaced, Standing } from '#built/src/kit/standing.js'
import { rawSocket } from './http.js'
import { cleanUp } from './resources.js'

export async function turns(count) {
  for (let turn = 0; turn < count; turn++) await nextTurn()
}

export function bringPackets(count) {
  for (let packet = 0; packet < count; packet++) countUnpaced()
}

function inEachTurn(step) {
  let immediate = setImmediate(function tick() {
    step()
    immediate = setImmediate(tick)
  })
  cleanUp(() => clearImmediate(immediate))
}

/** Gives a function that says which turn this is. */
export function countTurns() {
  let turn = 0
  inEachTurn(() => turn++)
  return () => turn
}

/** As if some account brought this many packets in every turn. */
export const keepAccountBusy = (packets = 1) => inEachTurn(() => bringPackets(packets))

/** Has all paced work of accounts wait, until the function that it gives is called. */
export function holdAccounts() {
  const held = mock.getter(Standing.prototype, 'allowance', () => 0).mock
  const release = () => held.restore()
  cleanUp(release)
  return release
}

/** How many of the events fell in each turn that had any. */
export const perTurn = (turns) => [...new Set(turns)].map((turn) => turns.filter((other) => other === turn).length)

/** Grows with each connection that has to wait at a port of this process. */
export function watchWaiting() {
  const waiting = []
  const { waitAtMost } = Arrival.prototype
  Arrival.prototype.waitAtMost = function (ms) {
    waiting.push(this)
    waitAtMost.call(this, ms)
  }
  cleanUp(() => void (Arrival.prototype.waitAtMost = waitAtMost))
  return waiting
}

/** Grows with each socket that a server of this process is given. */
export function watchAdmissions() {
  const admitted = []
  const note = ({ socket }) => admitted.push(socket)
  subscribe('net.server.socket', note)
  cleanUp(() => unsubscribe('net.server.socket', note))
  return admitted
}

/** Stops `performance.now` at 0. Gives the clock, whose `nowMs` a test sets. */
export function holdClock() {
  const clock = { nowMs: 0 }
  performance.now = () => clock.nowMs
  cleanUp(() => delete performance.now)
  return clock
}

/** Timers of this kind run only on `mock.timers.tick`. */
export function holdTimers(api) {
  mock.timers.enable({ apis: [api] })
  cleanUp(() => mock.timers.reset())
}

/** Keeps guests resting until `end()`, while all other timers run. `rests` has the milliseconds that they asked for. */
export function holdRests() {
  const [real, held, rests] = [globalThis.setTimeout, [], []]
  globalThis.setTimeout = (callback, ms, ...more) => {
    if (callback.name !== '#beginTurn') return real(callback, ms, ...more)
    held.push(callback)
    rests.push(ms)
  }
  function end() {
    for (const callback of held.splice(0)) callback()
  }
  function release() {
    globalThis.setTimeout = real
    end()
  }
  cleanUp(release)
  return { rests, end, release }
}

/** Opens connections while accounts are at work, until the port rests. It does so until `release()`. */
export async function makeRest(url) {
  const { rests, release } = holdRests()
  while (rests.length === 0) {
    bringPackets(100)
    await rawSocket(url)
    await turns(3)
  }
  return { rests, release }
}
