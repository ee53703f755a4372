// Runs one target at a time for fuzzer.js, which watches from outside because a parser may never return.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { inspect } from 'node:util'
import { getHeapStatistics } from 'node:v8'
import { parentPort, workerData } from 'node:worker_threads'
import fc from 'fast-check'
import { postponeCleanUps } from '../support/resources.js'
import { CurrentCase } from './current-case.js'

/** Each round has a seed of its own, so that a failure late in a long run replays at once. */
const CASES_PER_ROUND = 200
const SHRINKING_MS = 3000
/** Some hundred times the largest input, and well above the garbage that V8 lets lie. */
const MAX_GROWTH_BYTES = 64 * 2 ** 20

const current = new CurrentCase(workerData)

function bytesInUse() {
  const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics()
  return heap + buffers
}

async function isAccepted({ check, refusals }, input) {
  try {
    return await check(input)
  } catch (error) {
    if (refusals.some((Refusal) => error instanceof Refusal)) return false
    throw error
  }
}

async function runCase(target, input, tally) {
  const [bytesBefore, startedAtMs] = [bytesInUse(), performance.now()]
  try {
    tally[(await isAccepted(target, input)) ? 'accepted' : 'refused']++
    const growth = bytesInUse() - bytesBefore
    if (growth > MAX_GROWTH_BYTES) throw new Error(`it allocated ${Math.round(growth / 2 ** 20)} MiB`)
    tally.slowestMs = Math.max(tally.slowestMs, performance.now() - startedAtMs)
  } finally {
    await postponeCleanUps()()
    // A rejection that nobody handles surfaces now, while this input is still the current one.
    await nextTurn()
  }
}

async function runRounds(target, { seed, seconds }) {
  const tally = { accepted: 0, refused: 0, slowestMs: 0 }
  let casesLeft = seconds === undefined ? target.quickCases : Infinity
  let stopAtMs = performance.now() + 1000 * (seconds ?? Infinity)
  let isShrinking = false

  const property = fc.asyncProperty(target.inputs, async (input) => {
    current.set(seed, input)
    if (performance.now() > stopAtMs) return
    try {
      await runCase(target, input, tally)
    } catch (error) {
      if (!isShrinking) stopAtMs = performance.now() + SHRINKING_MS
      isShrinking = true
      throw error
    }
  })

  for (; casesLeft > 0 && performance.now() < stopAtMs; casesLeft -= CASES_PER_ROUND, seed++) {
    const result = await fc.check(property, { seed, numRuns: Math.min(casesLeft, CASES_PER_ROUND) })
    if (result.failed)
      return { failure: { seed, input: result.counterexample[0], reason: inspect(result.errorInstance) } }
  }
  return { tally }
}

parentPort.on('message', async ({ url, ...options }) => {
  const target = await import(url)
  const cleanUp = postponeCleanUps()
  const outcome = await runRounds(target, options).catch((error) => ({ faultOfTarget: inspect(error) }))
  await cleanUp()
  parentPort.postMessage(outcome)
})
