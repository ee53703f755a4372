import { type OptionFault, type OptionPath, quote, suggestSpelling } from '../../kit/options.js'
import { UNREADABLE } from './source.js'
import type { Scalar } from './tree.js'

const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)\})?/g
const PORT_KEY = /^port$|[a-z]Port$/

/** Replaces `${VARIABLE}` in values that are already parsed, so that no variable can change the file's structure. */
export class Substitution {
  readonly usedVariables = new Set<string>()
  readonly #env: NodeJS.ProcessEnv
  readonly #faults: OptionFault[]

  constructor(env: NodeJS.ProcessEnv, faults: OptionFault[]) {
    this.#env = env
    this.#faults = faults
  }

  apply({ value, isQuoted }: Scalar, path: OptionPath): unknown {
    if (typeof value !== 'string' || !value.includes('${')) return value

    const faultsBefore = this.#faults.length
    const text = value.replace(REFERENCE, (match, name: string | undefined) =>
      match === '$${' ? '${' : this.#lookUp(name, path),
    )
    if (this.#faults.length > faultsBefore) return UNREADABLE

    // No schema converts a plugin's options. A port has to be a number there, but a secret of digits must stay text.
    const isPort = !isQuoted && PORT_KEY.test(String(path.at(-1))) && /^\$\{\w+\}$/.test(value)
    return isPort && /^\d{1,5}$/.test(text) ? Number(text) : text
  }

  #lookUp(name: string | undefined, path: OptionPath): string {
    if (name === undefined) {
      this.#faults.push({ path, message: 'has a "${" that does not start ${VARIABLE}. Write "$${" for a literal one.' })
      return ''
    }

    this.usedVariables.add(name)
    const value = this.#env[name]
    if (typeof value === 'string') return value.trim()

    const suggestion = suggestSpelling(name, Object.keys(this.#env))
    this.#faults.push({ path, message: `uses the variable ${quote(name)}, which is not set.${suggestion}` })
    return ''
  }
}
