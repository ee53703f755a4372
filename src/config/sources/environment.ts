import type { ValueType } from '../../kit/option-values.js'
import { describeFault, type OptionFault, suggestSpelling } from '../../kit/options.js'
import { configSchema } from '../schema/index.js'
import { valueTypeOf } from '../schema/values.js'
import { parseJson } from './json.js'
import { type Source, UNREADABLE } from './source.js'
import { MalformedText, toValue } from './tree.js'

const PREFIX = 'CONNECTOR_'

export function variableFor(optionName: string): string {
  return PREFIX + optionName.replace(/[A-Z]/g, '_$&').toUpperCase()
}

/** The options in the `CONNECTOR_*` variables. */
export function readEnvironment(env: NodeJS.ProcessEnv): Source {
  const options: Record<string, unknown> = {}
  const faults: OptionFault[] = []

  for (const [name, schema] of Object.entries(configSchema.shape)) {
    const text = env[variableFor(name)]?.trim()
    if (text === undefined) continue

    const { kind } = valueTypeOf(schema)
    if (text === '') Object.assign(options, readEmpty(name, kind))
    else if (kind === 'map' || (kind === 'list' && /^[[{"']/.test(text))) options[name] = readJson(name, text, faults)
    else options[name] = text
  }

  return {
    options,
    faults,
    describe: ({ path: [name, ...path], message }) =>
      name === undefined ? message : `${variableFor(String(name))}: ${describeFault({ path, message })}`,
  }
}

/** Empty text has a meaning for some options, and an empty boolean is false in ilp-connector. The rest are not set. */
function readEmpty(name: string, kind: ValueType['kind']): object {
  if (kind === 'text') return { [name]: '' }
  return kind === 'boolean' ? { [name]: false } : {}
}

function readJson(name: string, text: string, faults: OptionFault[]): unknown {
  try {
    return toValue(parseJson(text), [name], faults)
  } catch (error) {
    if (!(error instanceof MalformedText)) throw error
    faults.push({ path: [name], message: `line ${error.line}: ${error.message}` })
    return UNREADABLE
  }
}

/** One warning for each `CONNECTOR_*` variable that is neither an option nor used by the file. */
export function warnOfUnknownVariables(env: NodeJS.ProcessEnv, usedByFile?: ReadonlySet<string>): string[] {
  const known = Object.keys(configSchema.shape).map(variableFor)
  // The shared prefix would make any two names look alike.
  const endings = known.map((variable) => variable.slice(PREFIX.length))

  return Object.keys(env)
    .filter((variable) => variable.startsWith(PREFIX) && env[variable] !== undefined)
    .filter((variable) => !known.includes(variable) && !usedByFile?.has(variable))
    .map((variable) => {
      const suggestion = suggestSpelling(variable.slice(PREFIX.length), endings).replace('"', `"${PREFIX}`)
      return describeFault({ path: [variable], message: `is not a known variable, and is ignored.${suggestion}` })
    })
}
