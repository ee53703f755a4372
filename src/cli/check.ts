import { format } from 'node:util'
import MemoryStore from '../../stores/memory.js'
import { Accounts } from '../core/accounts.js'
import { Deadlines } from '../kit/deadlines.js'
import type { Logger } from '../kit/logger.js'
import { FaultCollector } from '../kit/options.js'
import { DIRECT } from '../kit/transport.js'
import { locate, type Settings, settingsFromEnvironment } from '../settings.js'
import { createStore } from '../storage.js'
import { findBinary } from '../transport/binary.js'
import { checkForeignPlugin } from '../transport/foreign-plugins.js'
import { exit } from './process.js'

const ignore = (): void => undefined
const warn = (...parts: unknown[]): void => void process.stderr.write(`Warning: ${format(...parts)}\n`)
const log: Logger = { error: warn, warn, info: ignore, debug: ignore, trace: ignore }

/** Built-ins check their options as they are constructed, and open nothing. Other people's constructors might. */
function checkBuiltIns(settings: Settings): void {
  const { config, extensions } = settings
  const accounts = new Accounts()
  const faults = new FaultCollector()

  if (config.transport.managed) faults.attempt(() => findBinary(config.transport))
  if (extensions.isBuiltIn('backend', config.backend)) {
    const services = {
      accounts,
      getInfo: (id: string) => accounts.getInfo(id),
      log,
      transport: DIRECT,
      ratesChanged: ignore,
    }
    faults.attempt(() => extensions.createBackend(config, services))
  }
  if (extensions.isBuiltIn('store', config.store)) faults.attempt(() => createStore(settings, log))
  const services = {
    store: new MemoryStore(),
    log,
    deadlines: new Deadlines(),
    transport: DIRECT,
    ownAddress: () => '',
    accountUrl: config.publicPort === undefined ? undefined : () => '',
  }
  for (const [id, info] of Object.entries(config.accounts)) {
    if (extensions.isBuiltIn('plugin', info.plugin)) faults.attempt(() => extensions.createPlugin(id, info, services))
    else if (config.transport.type === 'socks5')
      faults.attempt(() => checkForeignPlugin(id, info, log, extensions.takesServicesInOptions(info.plugin)))
  }
  for (const [index, entry] of config.chainProviders.entries()) {
    if (extensions.isBuiltIn('chain', entry.chainType))
      faults.attempt(() => extensions.createChainProvider(index, entry, services))
  }
  try {
    faults.throwIfAny()
  } catch (error) {
    throw locate(settings, error)
  }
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
