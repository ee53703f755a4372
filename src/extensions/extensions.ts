import {
  type BufferMiddlewareConstructor,
  type BufferMiddlewareServices,
  fromBufferMiddleware,
} from '../core/buffer-middleware.js'
import { guarded } from '../core/guarded-middleware.js'
import type { NamedMiddleware } from '../core/middleware-stack.js'
import type { AccountInfo } from '../kit/account.js'
import type { Backend, BackendConstructor, BackendServices } from '../kit/backend.js'
import type { ChainProvider, ChainProviderConstructor, ChainServices } from '../kit/chain.js'
import { describeError, propertyOf } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import type { Middleware } from '../kit/middleware.js'
import { InvalidOptionsError, type OptionPath, quote, suggestSpelling } from '../kit/options.js'
import type { Plugin, PluginConstructor, PluginServices } from '../kit/plugin.js'
import { concealer } from '../kit/secrets.js'
import type { KeyValueStore, Store, StoreConstructor } from '../kit/store.js'

import { gatherBtpWrites } from './btp-writes.js'
import { loadOurs, type Modules } from './modules.js'

interface Kinds {
  plugin: PluginConstructor
  backend: BackendConstructor
  store: StoreConstructor
  middleware: Middleware
  chain: ChainProviderConstructor
}
type Kind = keyof Kinds
export type BuiltIns = { readonly [K in Kind]: Readonly<Record<string, K extends 'middleware' ? Middleware : string>> }

type Options = Record<string, unknown>

interface MiddlewareOptions {
  readonly disableMiddleware: readonly string[]
  readonly middlewares: Record<string, { type: string; options?: Options | undefined }>
}

const WELL_KNOWN_PLUGINS = ['ilp-plugin-btp', 'ilp-plugin-http', 'ilp-plugin-mini-accounts']

/** The keys of a `chainProviders` entry that are not its provider's. */
const ENGINE_OPTIONS = ['chainType', 'assetCode', 'settlementOptions']

const REQUIRED_METHODS = {
  plugin: ['connect', 'isConnected', 'sendData', 'registerDataHandler', 'registerMoneyHandler'],
  backend: ['connect', 'getRate'],
  store: ['get', 'put', 'del'],
  middleware: ['applyToPipelines'],
  chain: ['connect', 'disconnect', 'read', 'open', 'sign', 'verify', 'redeem', 'close'],
} as const

const camelCase = (name: string): string => name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase())

/** Runs a constructor, and reports what goes wrong as a fault in the options at `path`. */
function construct<T extends object>(kind: Kind, path: OptionPath, options: unknown, create: () => T): T {
  let instance: T
  try {
    instance = create()
  } catch (error) {
    const faults =
      error instanceof InvalidOptionsError
        ? error.faults.map((fault) => ({ ...fault, path: [...path, ...fault.path] }))
        : [{ path, message: `the ${kind} could not be created: ${concealer(options)(describeError(error))}` }]
    throw new InvalidOptionsError(faults)
  }

  const missing = REQUIRED_METHODS[kind].filter((method) => typeof Reflect.get(instance, method) !== 'function')
  if (missing.length > 0) throw new InvalidOptionsError([{ path, message: `the ${kind} lacks ${missing.join(', ')}.` }])
  return instance
}

/** Finds plugins, backends, stores and middlewares by name, among the built-ins first, and constructs them. */
export class Extensions {
  constructor(
    private readonly builtIns: BuiltIns,
    readonly modules: Modules,
  ) {}

  /** Loads the extension, or says what is wrong with it. */
  readonly findModule = (kind: Kind, name: string): string | undefined => {
    if (this.#builtIn(kind, name) !== undefined) return undefined
    try {
      if (this.modules.load(name) === 'missing') {
        const known = [...Object.keys(this.builtIns[kind]), ...(kind === 'plugin' ? WELL_KNOWN_PLUGINS : [])]
        const suggestion = suggestSpelling(
          name,
          known.filter((other) => other !== name),
        )
        const isPackage = /^(@[\w.-]+\/)?\w[\w-]*$/.test(name)
        return `cannot find the ${kind} ${quote(name)}.${suggestion || (isPackage ? ` Try: npm install ${name}` : '')}`
      }
      if (this.modules.has(name) && this.#parsedMiddleware(kind, name) === undefined) this.#constructorOf(kind, name)
      return undefined
    } catch (error) {
      return `cannot load the ${kind} ${quote(name)}: ${describeError(error)}`
    }
  }

  isBuiltIn(kind: Kind, name: unknown): boolean {
    return typeof name === 'string' && this.#builtIn(kind, name) !== undefined
  }

  /** Whether the plugin asks for its services as the option `_services`, as every `PluginPayment` does. */
  takesServicesInOptions(name: unknown): boolean {
    const found = typeof name === 'string' ? this.modules.exported(name, 'default') : undefined
    return propertyOf(found, 'takesServicesInOptions') === true
  }

  createPlugin(accountId: string, info: AccountInfo, shared: Omit<PluginServices, 'asset'>): Plugin {
    const { plugin, options, assetCode, assetScale } = info
    const services = { ...shared, asset: { assetCode, assetScale } }
    if (typeof plugin !== 'string') return construct('plugin', ['accounts', accountId, 'plugin'], {}, () => plugin)

    return construct('plugin', ['accounts', accountId, 'options'], options, () => {
      const Constructor = this.#constructorOf('plugin', plugin) as PluginConstructor
      // Older plugins look for their services among the options.
      const inherited = this.isBuiltIn('plugin', plugin) ? {} : { _store: services.store, _log: services.log }
      const asked = this.takesServicesInOptions(plugin) ? { _services: services } : {}
      const created = new Constructor({ ...inherited, ...options, ...asked }, services)
      gatherBtpWrites(created)
      return created
    })
  }

  createBackend(
    { backend: name, spread, backendConfig }: { backend: string; spread: number; backendConfig: Options },
    services: BackendServices,
  ): Backend {
    const options = { spread, ...backendConfig }
    return construct('backend', ['backendConfig'], options, () => {
      return new (this.#constructorOf('backend', name) as BackendConstructor)(options, services)
    })
  }

  createStore(name: string, options: Options, log: Logger): KeyValueStore & Partial<Store> {
    return construct('store', ['storeConfig'], options, () => {
      return new (this.#constructorOf('store', name) as StoreConstructor)(options, { log })
    })
  }

  createChainProvider(index: number, entry: Options & { chainType: string }, services: ChainServices): ChainProvider {
    const options = Object.fromEntries(Object.entries(entry).filter(([key]) => !ENGINE_OPTIONS.includes(key)))
    return construct('chain', ['chainProviders', index], options, () => {
      return new (this.#constructorOf('chain', entry.chainType) as ChainProviderConstructor)(options, services)
    })
  }

  /** The built-ins in their order, then the custom ones in theirs. */
  createMiddlewares(
    { disableMiddleware: disabled, middlewares: custom }: MiddlewareOptions,
    services: BufferMiddlewareServices,
  ): NamedMiddleware[] {
    const builtIns = Object.entries(this.builtIns.middleware).map(([name, middleware]) => ({
      name,
      middleware: disabled.includes(name) ? undefined : middleware,
      isBuiltIn: true,
    }))

    const others = Object.entries(custom).map(([name, { type, options = {} }]) => {
      const adapted = (): Middleware =>
        fromBufferMiddleware(
          construct('middleware', ['middlewares', name], options, () => {
            return new (this.#constructorOf('middleware', type) as BufferMiddlewareConstructor)(options, services)
          }),
        )
      const middleware =
        this.#builtIn('middleware', type) ?? guarded(this.#parsedMiddleware('middleware', type) ?? adapted())
      return { name, middleware, options, isBuiltIn: false }
    })
    return [...builtIns, ...others]
  }

  #builtIn<K extends Kind>(kind: K, name: string): Kinds[K] | undefined {
    // ilp-connector knows its own middlewares by their file names, such as `rate-limit`.
    const key = kind === 'middleware' ? camelCase(name) : name
    const table: Readonly<Record<string, Middleware | string>> = this.builtIns[kind]
    const entry = Object.hasOwn(table, key) ? table[key] : undefined
    return (typeof entry === 'string' ? loadOurs<{ default: unknown }>(entry).default : entry) as Kinds[K] | undefined
  }

  #parsedMiddleware(kind: Kind, name: string): Middleware | undefined {
    return kind === 'middleware' ? (this.modules.exported(name, 'middleware') as Middleware | undefined) : undefined
  }

  #constructorOf(kind: Kind, name: string): unknown {
    const found = this.#builtIn(kind, name) ?? this.modules.exported(name, 'default')
    if (found === undefined) throw new Error('the module has no class as its default export.')
    return found
  }
}
