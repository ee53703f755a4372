import { writeBackup } from '../backup/backup-file.js'
import { restore, verifyBackup } from '../backup/restore.js'
import { readOnly, readUntilStable } from '../backup/snapshot.js'
import { loadConfig } from '../config/index.js'
import type { Store } from '../kit/store.js'
import { createLogging } from '../logging.js'
import { findExtensions, locate } from '../settings.js'
import { asFullStore, type ConfiguredStore, createStore, isFullStore, isVolatile } from '../storage.js'
import { exit } from './process.js'

/** Only the store's options matter here, so neither an address nor the plugins need be at hand. */
async function configuredStore(file: string | undefined): Promise<ConfiguredStore> {
  const extensions = findExtensions(file)
  const loaded = loadConfig(
    { env: { ...process.env, CONNECTOR_ILP_ADDRESS: 'local.backup' }, file },
    { findModule: (kind, name) => (kind === 'store' ? extensions.findModule(kind, name) : undefined) },
  )
  await extensions.modules.finishLoading()

  let store
  try {
    store = createStore({ ...loaded, extensions }, createLogging(loaded.config, loaded.config)('store'))
  } catch (error) {
    throw locate(loaded, error)
  }
  if (isVolatile(store)) {
    throw new Error('the store is in memory, out of reach of this command. Set CONNECTOR_STORE_PATH, or give --config.')
  }
  return store
}

async function* snapshotOf(store: ConfiguredStore): AsyncGenerator<[string, string]> {
  if (store.snapshot !== undefined) {
    yield* store.snapshot()
    return
  }
  await store.open?.()
  yield* readUntilStable(async (): Promise<Store> => {
    if (isFullStore(store)) return store
    const view = asFullStore(readOnly(store))
    await view.open?.()
    return view
  })
  await store.close?.()
}

export async function backUp(file: string, configFile: string | undefined): Promise<void> {
  const count = await writeBackup(file, snapshotOf(await configuredStore(configFile)))
  process.stdout.write(`Wrote ${count} entries to ${file}.\n`)
  await exit(0)
}

export async function restoreFrom(file: string, configFile: string | undefined): Promise<void> {
  const store = asFullStore(await configuredStore(configFile))
  const format = await verifyBackup(file)
  await store.open?.()
  const count = await restore(store, file, format)
  await store.close?.()
  process.stdout.write(`Restored ${count} entries from ${file}.\n`)
  await exit(0)
}
