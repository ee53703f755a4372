import type { AccountInfo } from '../kit/account.js'
import { describeFault, type OptionFault, readOptions } from '../kit/options.js'
import { checkAccount } from './checks/accounts.js'
import { checkConfig } from './checks/index.js'
import { checkPlugin, type Checks } from './checks/modules.js'
import { accountOutline } from './checks/outline.js'
import { ConfigError } from './error.js'
import { accountSchema } from './schema/account.js'
import { chooseStore } from './schema/extensions.js'
import { type Config, configSchema } from './schema/index.js'
import { readEnvironment, warnOfUnknownVariables } from './sources/environment.js'
import { readFile } from './sources/file.js'
import { overlay, type Source } from './sources/source.js'
import { fromToon, type PeerTerms, type Translated } from './sources/toon.js'

export interface LoadedConfig {
  config: Config
  warnings: string[]
  file: string | undefined
  /** What the toon connector's configuration says of every peer, for those that are added later. */
  peerTerms: PeerTerms | undefined
  /** The error for faults that show up later, such as a port in use, each placed at its variable or line. */
  errorFor(faults: readonly OptionFault[]): ConfigError
}

/** Reads the environment, over a YAML or JSON file if one is named. Throws `ConfigError` with every fault. */
export function loadConfig(
  { env, file }: { env: NodeJS.ProcessEnv; file?: string | undefined },
  checks?: Checks,
): LoadedConfig {
  const environment = readEnvironment(env)
  const fromFile = file === undefined ? undefined : readFile(file, env)
  const translated = fromFile && translate(fromFile, env)
  const source = translated ? overlay(environment, translated) : environment
  const warnings = [...warnOfUnknownVariables(env, fromFile?.usedVariables), ...(translated?.warnings ?? [])]
  return { ...validate(source, warnings, checks), file: fromFile?.path, peerTerms: translated?.peerTerms }
}

/** Reads the options of `createApp`. Throws `ConfigError` with every fault. */
export function parseConfig(options: unknown, checks?: Checks): LoadedConfig {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new ConfigError(['The options must be an object.'])
  }
  const source = translate({ options, faults: [], describe: describeFault }, {})
  return { ...validate(source, source.warnings, checks), file: undefined, peerTerms: source.peerTerms }
}

/** Reads an account that is added to a running connector. Throws `ConfigError` with every fault. */
export function parseAccount(id: unknown, options: unknown, checks?: Checks): AccountInfo {
  if (typeof id !== 'string') throw new ConfigError(['The account id must be a string.'])

  const result = readOptions(accountSchema, options)
  const outline = accountOutline.parse(options)
  const faults = [
    ...(result.faults ?? []),
    ...checkAccount(id, outline),
    ...(checks ? checkPlugin(outline, checks) : []),
  ]
  if (result.faults || faults.length > 0) {
    throw new ConfigError(faults.map(({ path, message }) => describeFault({ path: [id, ...path], message })))
  }
  return result.value
}

function translate(source: Source, env: NodeJS.ProcessEnv): Translated {
  const translated = fromToon(source, env)
  if (translated.isBroken) throw new ConfigError(translated.faults.map(source.describe))
  return translated
}

function validate(
  source: Source,
  sourceWarnings: string[],
  checks: Checks | undefined,
): Omit<LoadedConfig, 'file' | 'peerTerms'> {
  const result = readOptions(configSchema, source.options)
  const findings = checkConfig(source.options, checks)

  // A value that could not be read has its fault already; that it is also of the wrong type is noise.
  const unread = new Set(source.faults.map(({ path }) => JSON.stringify(path)))
  const misfits = (result.faults ?? []).filter(({ path }) => !unread.has(JSON.stringify(path)))
  const faults = [...source.faults, ...misfits, ...findings.faults]
  const warnings = [...sourceWarnings, ...findings.warnings.map(source.describe)]
  if (result.faults || faults.length > 0) throw new ConfigError(faults.map(source.describe), warnings)

  return {
    config: { ...result.value, store: chooseStore(result.value) },
    warnings,
    errorFor: (laterFaults) => new ConfigError(laterFaults.map(source.describe)),
  }
}
