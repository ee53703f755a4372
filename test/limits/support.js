import assert from 'node:assert/strict'
import { cleanUp } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'

export const DAY_MS = 86_400_000

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))

export async function inTurn(count, act) {
  const results = []
  while (results.length < count) results.push(await act(results.length))
  return results
}

/** How often each value occurs. */
export function tally(values) {
  const counts = {}
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1
  return counts
}

/** How many keys a store has of each kind, such as `!grant`. */
export const census = async (store) => tally((await store.range({ prefix: '!' })).map(([key]) => key.split(':')[0]))

/** Checks the answers to `at` of something and to one more. */
export async function assertEdge(at, attempt, expected) {
  assert.deepEqual([await attempt(at), await attempt(at + 1)], expected)
}

/** Holds up the disk's reads of some keys, and with them the work that needs those, until the function is called. */
export function holdReads({ data }, isHeld) {
  const [get, released] = [data.get.bind(data), deferred()]
  data.get = (key) => (isHeld(key) ? released.promise.then(() => get(key)) : get(key))
  cleanUp(released.resolve)
  return released.resolve
}

/** Gives the first to settle with this value, of promises of which the others may be held up. */
export function whenOneGives(promises, wanted) {
  const seen = []
  for (const promise of promises) promise.then((value) => seen.push(value))
  return eventually(() => seen.includes(wanted))
}

export function nested(depth) {
  return depth === 1 ? {} : { a: nested(depth - 1) }
}
