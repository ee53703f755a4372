import { debuglog } from 'node:util'
import { Deadlines, DIRECT, type KeyValueStore, type Logger, type PluginServices } from '../../src/kit/index.js'

function volatileStore(): KeyValueStore {
  const values = new Map<string, string>()
  return {
    get: (key) => Promise.resolve(values.get(key)),
    put: (key, value) => Promise.resolve(void values.set(key, value)),
    del: (key) => Promise.resolve(void values.delete(key)),
  }
}

function consoleLog(): Logger {
  const debug = debuglog('ilp-plugin-payment') as Logger['debug']
  return { error: console.error, warn: console.warn, info: debug, debug, trace: debug }
}

/** Services for a plugin that no Switchyard has created. ilp-connector and its like give a store and a log. */
export function standaloneServices(given: Partial<PluginServices>, assetScale: number): PluginServices {
  return {
    asset: { assetCode: '', assetScale },
    store: given.store ?? volatileStore(),
    log: given.log ?? consoleLog(),
    deadlines: new Deadlines(),
    transport: DIRECT,
    ownAddress: () => '',
    accountUrl: undefined,
  }
}
