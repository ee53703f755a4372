import type { OptionFault, OptionPath } from '../../kit/options.js'
import { chooseStore } from '../schema/extensions.js'
import type { AccountOutline, ConfigOutline } from './outline.js'

export type ModuleKind = 'plugin' | 'backend' | 'store' | 'middleware' | 'chain'

export interface Checks {
  /** The fault's message if the module cannot be found. It is asked about built-in names too. */
  findModule(kind: ModuleKind, name: string): string | undefined
}

export function* checkModules(config: ConfigOutline, checks: Checks): Iterable<OptionFault> {
  // Thousands of accounts may share a plugin, and each search goes to the file system.
  const answers = new Map<string, string | undefined>()
  const remembered: Checks = {
    findModule(kind, name) {
      const key = `${kind} ${name}`
      if (!answers.has(key)) answers.set(key, checks.findModule(kind, name))
      return answers.get(key)
    },
  }

  for (const [id, { plugin }] of config.accounts ?? []) {
    yield* checkModule(remembered, 'plugin', plugin, ['accounts', id, 'plugin'])
  }
  yield* checkModule(remembered, 'backend', config.backend, ['backend'])
  yield* checkModule(remembered, 'store', chooseStore(config), ['store'])
  for (const [index, { chainType }] of config.chainProviders?.entries() ?? []) {
    yield* checkModule(remembered, 'chain', chainType, ['chainProviders', index, 'chainType'])
  }
  for (const [name, { type }] of config.middlewares ?? []) {
    yield* checkModule(remembered, 'middleware', type, ['middlewares', name, 'type'])
  }
}

export function checkPlugin({ plugin }: AccountOutline, checks: Checks): OptionFault[] {
  return checkModule(checks, 'plugin', plugin, ['plugin'])
}

function checkModule(checks: Checks, kind: ModuleKind, name: unknown, path: OptionPath): OptionFault[] {
  const message = typeof name === 'string' ? checks.findModule(kind, name) : undefined
  return message === undefined ? [] : [{ path, message }]
}
