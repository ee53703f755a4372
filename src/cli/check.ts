import { format } from 'node:util'
import { Accounts } from '../core/accounts.js'
import type { Logger } from '../kit/logger.js'
import { InvalidOptionsError } from '../kit/options.js'
import { type Settings, settingsFromEnvironment } from '../settings.js'
import { createStore } from '../storage.js'
import { exit } from './process.js'

const ignore = (): void => undefined
const warn = (...parts: unknown[]): void => void process.stderr.write(`Warning: ${format(...parts)}\n`)
const log: Logger = { error: warn, warn, info: ignore, debug: ignore, trace: ignore }

/** Built-ins check their options as they are constructed, and open nothing. Other people's constructors might. */
function checkBuiltIns(settings: Settings): void {
  const { config, extensions } = settings
  const accounts = new Accounts()
  const constructions = [
    () =>
      extensions.isBuiltIn('backend', config.backend) &&
      extensions.createBackend(config, { accounts, getInfo: (id) => accounts.getInfo(id), log, ratesChanged: ignore }),
    () => extensions.isBuiltIn('store', config.store) && createStore(settings, log),
  ]

  const faults = constructions.flatMap((construct) => {
    try {
      construct()
      return []
    } catch (error) {
      if (error instanceof InvalidOptionsError) return error.faults
      throw error
    }
  })
  if (faults.length > 0) throw settings.errorFor(faults)
}

export async function check(file: string | undefined): Promise<void> {
  const settings = settingsFromEnvironment(process.env, file)
  await settings.extensions.modules.finishLoading()
  for (const warning of settings.warnings) warn('%s', warning)
  checkBuiltIns(settings)

  const { ilpAddress, accounts, backend, store } = settings.config
  const address = ilpAddress === 'unknown' ? 'from the parent' : ilpAddress
  process.stdout.write(
    `The configuration is valid. Address: ${address}; accounts: ${Object.keys(accounts).length}; ` +
      `backend: ${backend}; store: ${store}.\n`,
  )
  await exit(0)
}
