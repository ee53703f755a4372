// A target is a module in targets/ that exports:
//   inputs      a fast-check arbitrary of plain data
//   check       feeds one input to the parser, asserts what must hold, and says whether it was accepted
//   refusals    the classes of error that are the parser's proper "no". Anything else that it throws is a crash.
//   quickCases  how many inputs `npm test` tries
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { basename } from 'node:path'
import { inspect } from 'node:util'
import { Worker } from 'node:worker_threads'
import { CurrentCase } from './current-case.js'

const TICK_MS = 100
const MAX_HEAP_MEBIBYTES = 512

/** The URL of each, by name. */
export const TARGETS = new Map(
  readdirSync(new URL('targets', import.meta.url)).map((file) => [
    basename(file, '.js'),
    new URL(`targets/${file}`, import.meta.url).href,
  ]),
)

/** Bytes in hex, and nothing left out. */
function show(input) {
  const spell = (value) => {
    if (value instanceof Uint8Array) return { [inspect.custom]: () => `<${Buffer.from(value).toString('hex')}>` }
    if (Array.isArray(value)) return value.map(spell)
    if (typeof value !== 'object' || value === null) return value
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, spell(inner)]))
  }
  return inspect(spell(input), { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: 120 })
}

export class Finding extends Error {
  name = 'Finding'

  constructor({ seed, input, reason }) {
    super(`${reason}\nSeed: ${seed}\nInput: ${show(input)}`)
    this.seed = seed
  }
}

/** Runs targets in a worker, which it keeps from one to the next until one fails. */
export class Fuzzer {
  #current = new CurrentCase()
  #worker

  constructor({ hangSeconds }) {
    this.hangSeconds = hangSeconds
  }

  /** Without `seconds`, it tries the target's `quickCases`. Gives the tally, or throws a `Finding`. */
  async run(url, { seed, seconds }) {
    this.#worker ??= new Worker(new URL('worker.js', import.meta.url), {
      workerData: this.#current.memory,
      resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MEBIBYTES, stackSizeMb: 1 },
    })
    this.#worker.postMessage({ url, seed, seconds })
    const { tally, failure, faultOfTarget } = await this.#outcome()
    if (failure) {
      await this.close()
      throw new Finding(failure)
    }
    if (faultOfTarget) throw new Error(`an input could not be made: ${faultOfTarget}`)
    if (tally.accepted === 0 || tally.refused === 0)
      throw new Error(`the inputs test too little: ${tally.accepted} were accepted and ${tally.refused} refused`)
    return tally
  }

  async close() {
    await this.#worker?.terminate()
    this.#worker = undefined
  }

  async #outcome() {
    const countBefore = this.#current.count
    const hung = new AbortController()
    // Counted in ticks, so that a stall of the whole machine is not taken for a hang. Loading may take any time.
    let [lastCount, stillTicks] = [countBefore, 0]
    const watchdog = setInterval(() => {
      const { count } = this.#current
      stillTicks = count === lastCount && count !== countBefore ? stillTicks + 1 : 0
      lastCount = count
      if (stillTicks * TICK_MS > this.hangSeconds * 1000) hung.abort()
    }, TICK_MS)

    try {
      return (await once(this.#worker, 'message', { signal: hung.signal }))[0]
    } catch (error) {
      await this.close()
      if (this.#current.count === countBefore) throw error
      const reason = hung.signal.aborted ? `it hung for ${this.hangSeconds} s` : inspect(error)
      return { failure: { ...this.#current.get(), reason } }
    } finally {
      clearInterval(watchdog)
    }
  }
}
