import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { unitsOfAccounts } from '#built/src/kit/standing.js'

// A real tor or anon would join its public network, so whatever looks for one on the path finds these first.
process.env.PATH = [join(import.meta.dirname, 'no-onion-router'), process.env.PATH].join(delimiter)

const cleanUps = []

/** Runs after the current test, last registered first. */
export function cleanUp(action) {
  cleanUps.push(action)
}

/** For a `before` hook: gives a function that runs what has been registered so far, which then outlives each test. */
export function postponeCleanUps() {
  const postponed = cleanUps.splice(0)
  return async () => {
    while (postponed.length > 0) await postponed.pop()()
  }
}

/** Work that a pacer has put off outlives its sockets, and would count as the next test's. */
async function letPacersFinish() {
  let units
  do {
    units = unitsOfAccounts()
    await nextTurn().then(nextTurn)
  } while (unitsOfAccounts() > units)
}

export const mochaHooks = {
  async afterEach() {
    while (cleanUps.length > 0) await cleanUps.pop()()
    await letPacersFinish()
  },
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'switchyard-test-'))
  cleanUp(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

// Below the range that the kernel hands out, so that no outgoing socket takes a port between choosing and using it.
// Test files run side by side, and each worker has a part of its own.
// They start above 10080, the highest port that `fetch` refuses.
const PORT_COUNT = 4900
const FIRST_PORT = 10_100 + PORT_COUNT * (Number(process.env.MOCHA_WORKER_ID ?? process.pid) % 4)
let nextPort = Math.floor(Math.random() * PORT_COUNT)

export async function freePort() {
  for (;;) {
    const port = FIRST_PORT + (nextPort++ % PORT_COUNT)
    const server = createServer().listen(port, '127.0.0.1')
    try {
      await once(server, 'listening')
      await once(server.close(), 'close')
      return port
    } catch {
      // In use; the next one may not be.
    }
  }
}

/** Skips the test if a system package is missing, except in CI, where that is a failure. */
export function requireSystemPackage(test, isPresent, name) {
  if (isPresent) return
  if (process.env.CI) throw new Error(`the system package ${name} is not installed`)
  console.log(`\nSkipping "${test.test.title}": it needs the system package ${name}.`)
  test.skip()
}
