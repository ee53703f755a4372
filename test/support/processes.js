import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { adminClient } from './admin-client.js'
import { cleanUp, freePort } from './resources.js'
import { eventually } from './waiting.js'

const require = createRequire(import.meta.url)

export const SWITCHYARD = require.resolve('#built/src/cli/main.js')
export const REFERENCE = require.resolve('reference-connector')

/** Options as `CONNECTOR_*` variables. */
export function asVariables(options) {
  return Object.fromEntries(
    Object.entries(options).map(([name, value]) => [
      `CONNECTOR_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`,
      typeof value === 'object' ? JSON.stringify(value) : String(value),
    ]),
  )
}

/** Runs a Node.js program with only the given variables. It is killed after the test if it is still running. */
export function launch(program, parameters = [], { env = {}, cwd } = {}) {
  const child = spawn(process.execPath, [program, ...parameters], {
    cwd,
    env: { PATH: process.env.PATH, HOME: process.env.HOME, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const running = {
    child,
    stdout: '',
    stderr: '',
    exited: once(child, 'close').then(([code, signal]) => code ?? signal),
  }
  child.stdout.on('data', (text) => (running.stdout += text))
  child.stderr.on('data', (text) => (running.stderr += text))

  running.kill = (signal = 'SIGKILL') => {
    child.kill(signal)
    return running.exited
  }
  cleanUp(() => running.kill())
  return running
}

/** Runs the binary to its end. */
export async function runBinary(parameters, options) {
  const running = launch(SWITCHYARD, parameters, options)
  return { code: await running.exited, stdout: running.stdout, stderr: running.stderr }
}

/** Starts either connector as `test.connector`, and waits until its admin API answers. */
export async function startProcess(options, { program = SWITCHYARD, cwd, env, patienceMs } = {}) {
  const adminApiPort = options.adminApiPort ?? (await freePort())
  const defaults = { ilpAddress: 'test.connector', backend: 'one-to-one', spread: 0, adminApi: true, accounts: {} }
  const running = launch(program, [], {
    cwd,
    env: { ...asVariables({ ...defaults, ...options, adminApiPort }), ...env },
  })
  running.admin = adminClient(adminApiPort)

  await eventually(() => running.admin.get('/accounts'), patienceMs).catch((cause) => {
    throw new Error(`the connector did not start:\n${running.stdout}${running.stderr}`, { cause })
  })
  return running
}
