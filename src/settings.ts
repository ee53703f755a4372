import { dirname, resolve } from 'node:path'
import { BUILT_INS } from './built-ins.js'
import { type LoadedConfig, loadConfig, parseConfig } from './config/index.js'
import { Extensions } from './extensions/extensions.js'
import { Modules } from './extensions/modules.js'
import type { Logger } from './kit/logger.js'
import { InvalidOptionsError } from './kit/options.js'

/** A valid configuration, with the extensions that it names loaded. */
export interface Settings extends LoadedConfig {
  readonly extensions: Extensions
  /** The host program's logger, in place of standard output. */
  readonly logger?: Logger | undefined
}

export function findExtensions(file: string | undefined): Extensions {
  return new Extensions(
    BUILT_INS,
    new Modules(file === undefined ? [process.cwd()] : [process.cwd(), dirname(resolve(file))]),
  )
}

export function settingsFromEnvironment(env: NodeJS.ProcessEnv, file?: string): Settings {
  const extensions = findExtensions(file)
  return { ...loadConfig({ env, file }, extensions), extensions }
}

export function settingsFromOptions(options: unknown): Settings {
  const extensions = findExtensions(undefined)
  return { ...parseConfig(options, extensions), extensions }
}

/** Places the faults of an `InvalidOptionsError` at their variable or line. Other errors pass unchanged. */
export function locate(settings: LoadedConfig, error: unknown): unknown {
  return error instanceof InvalidOptionsError ? settings.errorFor(error.faults) : error
}
