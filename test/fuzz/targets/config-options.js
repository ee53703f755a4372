// What `createApp` takes, which may be values that no file can hold.
import fc from 'fast-check'
import { ConfigError, parseConfig } from '#built/src/config/index.js'
import { checkLoading, configurations, OPTION_NAMES } from '../configurations.js'
import { mutatedJson } from '../mutations.js'

export const quickCases = 200
export const refusals = [ConfigError]

const anything = fc.anything({ withBigInt: true, withMap: true, withNullPrototype: true, maxDepth: 2 })
const withAnything = fc
  .tuple(configurations, fc.constantFrom(...OPTION_NAMES), anything)
  .map(([options, name, value]) => ({ ...options, [name]: value }))

// The mutated ones stay text, since some are nested too deeply to be printed as values.
export const inputs = fc.oneof(fc.record({ options: fc.oneof(configurations, withAnything, anything) }), {
  weight: 3,
  arbitrary: fc.record({ json: mutatedJson(configurations, OPTION_NAMES) }),
})

export const check = ({ json, options = json && JSON.parse(json) }) => checkLoading(() => parseConfig(options))
