import assert from 'node:assert/strict'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, sep } from 'node:path'
import { ConfigError, loadConfig } from '#built/src/config/index.js'

export const ACCOUNT = Object.freeze({ relation: 'peer', plugin: 'ilp-plugin-btp', assetCode: 'USD', assetScale: 9 })

/** The faults of the `ConfigError` that the action must throw. */
export function faultsOf(action) {
  try {
    action()
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error
    return error.faults.map(withoutFolder)
  }
  assert.fail('the configuration was accepted')
}

export function withoutFolder(message) {
  return message.startsWith(tmpdir()) ? message.slice(message.indexOf(sep, tmpdir().length + 1) + 1) : message
}

export function loadEnvironment(env, checks) {
  return loadConfig({ env: { CONNECTOR_ILP_ADDRESS: 'test.acme', ...env } }, checks)
}

export function loadFile(content, { name = 'c.yaml', env = {} } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'switchyard-config-'))
  try {
    writeFileSync(join(folder, name), content)
    return loadConfig({ env: { CONNECTOR_ILP_ADDRESS: 'test.acme', ...env }, file: join(folder, name) })
  } finally {
    rmSync(folder, { recursive: true })
  }
}
