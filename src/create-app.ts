import { assemble, type Assembly } from './app.js'
import type { AccountOptions, Config, ConfigOptions } from './config/index.js'
import { once } from './kit/once.js'
import type { Plugin } from './kit/plugin.js'
import { locate, type Settings, settingsFromEnvironment, settingsFromOptions } from './settings.js'

export interface App {
  /** The options with their defaults filled in. */
  readonly config: Readonly<Config> & { get<Name extends keyof Config>(name: Name): Config[Name] }
  /**
   * Starts the connector. Resolves when every account is connected, or after `initialConnectTimeout`. If it
   * rejects, everything is closed again.
   */
  listen: () => Promise<void>
  /** Adds an account and connects it. If that fails, nothing of the account remains. */
  addPlugin: (id: string, options: AccountOptions) => Promise<void>
  /** Lets the account's packets finish and disconnects it. Its balance stays on the books. */
  removePlugin: (id: string) => Promise<void>
  getPlugin: (id: string) => Plugin
  /** Refuses new packets, lets those in flight finish, and releases every port, timer and file. */
  shutdown: () => Promise<void>
}

/** Makes a connector from options, or without them from the `CONNECTOR_*` variables. Throws `ConfigError`. */
export function createApp(options?: ConfigOptions): App {
  return appFrom(options === undefined ? settingsFromEnvironment(process.env) : settingsFromOptions(options)).app
}

/** Also gives the parts behind the app, for the faces that offer more than `App` does. */
export function appFrom(settings: Settings): { app: App; assembled: () => Promise<Assembly> } {
  const { config, extensions } = settings
  const assembleOrExplain = (): Assembly => {
    try {
      return assemble(settings)
    } catch (error) {
      throw locate(settings, error)
    }
  }

  // As with ilp-connector, the plugins exist on return, unless one of the modules uses top-level `await`.
  let assembly = extensions.modules.isWaiting ? undefined : assembleOrExplain()
  const assembled = once(async () => {
    await extensions.modules.finishLoading()
    return (assembly ??= assembleOrExplain())
  })

  const shutdown = once(async () => (await assembled().catch(() => undefined))?.stop())

  const app: App = {
    config: { ...config, get: (name) => config[name] },
    shutdown,
    listen: once(async () => {
      try {
        await (await assembled()).start()
      } catch (error) {
        await shutdown().catch(() => undefined)
        throw locate(settings, error)
      }
    }),
    async addPlugin(id, options) {
      await (await assembled()).addAccount(id, options)
    },
    removePlugin: async (id) => (await assembled()).removeAccount(id),
    getPlugin(id) {
      if (assembly === undefined) throw new Error('an extension uses top-level await, so call listen() first.')
      return assembly.getPlugin(id)
    },
  }
  return { app, assembled }
}
