// YAML and JSON files, in each encoding, with anchors, merges and variables.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { ConfigError, loadConfig } from '#built/src/config/index.js'
import { temporaryFolder } from '../../support/resources.js'
import { checkLoading, configurations, OPTION_NAMES } from '../configurations.js'
import { jsonTexts, mostly, mutatedBytes } from '../mutations.js'
import { LONGEST_YAML, yamlTexts } from '../yaml-texts.js'

export const quickCases = 40
export const refusals = [ConfigError]

const json = jsonTexts(configurations, OPTION_NAMES)
const encoded = fc
  .tuple(yamlTexts, fc.constantFrom('', '\ufeff'), fc.constantFrom('utf8', 'utf16le', 'utf16be'))
  .map(([text, mark, encoding]) =>
    encoding === 'utf16be' ? Buffer.from(mark + text, 'utf16le').swap16() : Buffer.from(mark + text, encoding),
  )

export const inputs = fc.oneof(
  fc.record({ name: fc.constant('c.yaml'), content: fc.oneof(yamlTexts, json, mostly(mutatedBytes, encoded)) }),
  fc.record({ name: fc.constant('c.json'), content: json }),
)

const folder = temporaryFolder()

export function check({ name, content }) {
  const file = join(folder, name)
  writeFileSync(file, content.slice(0, LONGEST_YAML))
  return checkLoading(() => loadConfig({ env: { PORT: '7768', SECRET: 'a: [b' }, file }))
}
