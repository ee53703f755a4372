import fc from 'fast-check'
import { ConfigError, loadConfig } from '#built/src/config/index.js'
import { variableFor } from '#built/src/config/sources/environment.js'
import { checkLoading, configurations, OPTION_NAMES } from '../configurations.js'
import { jsonTexts, mostly, mutatedText } from '../mutations.js'

export const quickCases = 80
export const refusals = [ConfigError]

const textOf = (value) => (typeof value === 'object' ? JSON.stringify(value) : String(value))

function environmentsOf(options) {
  const env = Object.fromEntries(Object.entries(options).map(([name, value]) => [variableFor(name), textOf(value)]))
  const changes = Object.entries(options).map(([name, value]) => {
    const texts = typeof value === 'object' ? jsonTexts(fc.constant(value)) : mutatedText(fc.constant(textOf(value)))
    return fc.tuple(fc.constant(variableFor(name)), texts)
  })
  const additions = fc.tuple(
    mostly(mutatedText, fc.constantFrom(...OPTION_NAMES.map(variableFor))),
    fc.oneof(fc.constantFrom('', ...Object.values(env)), fc.json()),
  )
  return fc.oneof(...changes, additions).map(([variable, text]) => ({ ...env, [variable]: text }))
}

export const inputs = configurations.chain(environmentsOf)
export const check = (env) => checkLoading(() => loadConfig({ env }))
