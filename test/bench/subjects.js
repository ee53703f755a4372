// Starts the programs that are measured, each as a process of its own.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { adminClient } from '../support/admin-client.js'
import { asVariables, REFERENCE, SWITCHYARD } from '../support/processes.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

export const TOKEN = 'bench-token'
const PLENTY = `1${'0'.repeat(18)}`

/** Gives the process, with `probe()` for its CPU time and memory, and `stop()`. */
export function startMeasured(program, parameters, env) {
  const child = fork(program, parameters, {
    env,
    execArgv: [
      '--require',
      join(import.meta.dirname, 'probe.cjs'),
      ...(process.env.BENCH_NODE_OPTIONS?.split(' ') ?? []),
    ],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  })
  const exited = once(child, 'exit')
  const stop = () => {
    if (child.connected) child.disconnect()
    return exited
  }
  cleanUp(stop)

  return {
    stop,
    async probe() {
      child.send('probe')
      const [reading] = await Promise.race([
        once(child, 'message'),
        exited.then(() => Promise.reject(new Error(`${program} exited`))),
      ])
      return reading
    },
  }
}

export const account = (plugin, options, more) => ({
  relation: 'child',
  assetCode: 'USD',
  assetScale: 9,
  balance: { minimum: `-${PLENTY}`, maximum: PLENTY },
  plugin,
  options,
  ...more,
})

const COMMON = { ilpAddress: 'test.connector', backend: 'one-to-one', adminApi: true }

async function whenUp(subject, adminApiPort) {
  const admin = adminClient(adminApiPort)
  await eventually(() => admin.get('/alerts'), 60_000)
  return { ...subject, admin }
}

/** On LevelDB with synced writes, unless `store` says otherwise. */
export async function startSwitchyard(options) {
  const adminApiPort = await freePort()
  const folder = temporaryFolder()
  const file = join(folder, 'config.json')
  const store = options.store ? {} : { storePath: join(folder, 'store') }
  writeFileSync(file, JSON.stringify({ ...COMMON, adminApiPort, ...store, ...options }))
  return whenUp(startMeasured(SWITCHYARD, ['start', file], {}), adminApiPort)
}

/** Its default rate limit would stop it at 10,000 packets a minute. */
export async function startReference({ accounts, ...options }) {
  const adminApiPort = await freePort()
  const rateLimit = { refillPeriod: 1000, refillCount: 1e9 }
  const unthrottled = Object.fromEntries(Object.entries(accounts).map(([id, info]) => [id, { ...info, rateLimit }]))
  const env = asVariables({ ...COMMON, adminApiPort, accounts: unthrottled, ...options })
  return whenUp(startMeasured(REFERENCE, [], env), adminApiPort)
}
