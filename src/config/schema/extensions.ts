import { z } from 'zod'
import { option } from '../../kit/option-values.js'
import { expandHome } from '../home.js'
import { freeForm, listOf, mapOf, pathOrName } from './values.js'

export const BUILT_IN_MIDDLEWARES = [
  'errorHandler',
  'rateLimit',
  'maxPacketAmount',
  'throughput',
  'balance',
  'deduplicate',
  'echo',
  'expire',
  'validateFulfillment',
  'stats',
  'alert',
] as const

const MODULE = 'module name or path'

// Not strict, because ilp-connector lets other keys pass here. They get a warning.
export const middlewareSchema = z.object({
  type: pathOrName(MODULE).describe('The module that exports the middleware.'),
  options: freeForm.optional().describe("Handed to the middleware's constructor."),
})

export const extensionOptions = {
  backend: pathOrName(MODULE, { mayBeEmpty: true })
    .overwrite((name) => name || 'one-to-one')
    .default('ecb')
    .describe(
      'The source of exchange rates: `ecb`, `ecb-plus-xrp`, `ecb-plus-coinmarketcap`, `one-to-one`, `static`, `randomizer` or a module. `fixerio` may stand for `ecb` in each name. Empty means `one-to-one`.',
    ),
  backendConfig: freeForm.default({}).describe("The backend's options: see [backends](backends.md)."),
  store: pathOrName(MODULE, { mayBeEmpty: true }).optional().meta({
    description:
      'Where balances and plugin data are kept: `memory`, `leveldb` (or `leveldown`), `postgres`, `redis` or a module.',
    whenAbsent: '`leveldb` if a path is set, else `memory`',
  }),
  storePath: pathOrName('path', { mayBeEmpty: true })
    .default('')
    .describe("The store's folder. A relative path starts at the working directory. `storeConfig.path` overrides it."),
  storeConfig: freeForm
    .overwrite((options) =>
      typeof options.path === 'string' ? { ...options, path: expandHome(options.path) } : options,
    )
    .default({})
    .describe("The store's options, such as `sync: false` for `leveldb`: see [the books](books.md)."),
  middlewares: mapOf(middlewareSchema)
    .default({})
    .describe('Custom middlewares by name, added after the built-in ones: see [extending](extending.md).'),
  disableMiddleware: listOf(option.choice(BUILT_IN_MIDDLEWARES))
    .default([])
    .describe('Built-in middlewares to leave out. A custom middleware may then take the name.'),
}

interface StoreOptions {
  store?: string | undefined
  storePath?: string | undefined
  storeConfig?: Record<string, unknown> | undefined
}

/** Whoever gives a path expects the books to be there after a restart. */
export function chooseStore({ store = '', storePath, storeConfig }: StoreOptions): string {
  if (store !== '') return store
  return storePath || storeConfig?.path ? 'leveldb' : 'memory'
}
