// YAML and JSON files, in each encoding, with anchors, merges and variables.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { stringify } from 'yaml'
import { ConfigError, loadConfig } from '#built/src/config/index.js'
import { temporaryFolder } from '../../support/resources.js'
import { checkLoading, configurations, OPTION_NAMES } from '../configurations.js'
import { jsonTexts, mostly, mutatedBytes, mutatedText } from '../mutations.js'

export const quickCases = 60
export const refusals = [ConfigError]

const WITH_ANCHORS = `%YAML 1.2
---
ilpAddress: !!str test.acme # ours
backendConfig:
  a: &a [1, 0x10, .inf, ~]
  b: &b [*a, *a, *a]
  ? c
  : [*b, *b, { d: *b }, e: *a]
accounts:
  alice: &usd
    relation: child
    plugin: >-
      btp
    assetCode: "US\\x44"
    assetScale: 9
    options: { listener: { port: '\${PORT}', secret: "\${SECRET} $\${}" } }
  bob:
    <<: [*usd]
    relation: |
      peer
`
const WORDS = [
  ...':[]{},&*!|>?#\'"%@`',
  ': ',
  '- ',
  '? ',
  '\n  ',
  '<<: ',
  '*a',
  '&a ',
  '!!',
  '${',
  '${PORT}',
  '\n---\n',
]

const yaml = mostly(mutatedText, fc.oneof(fc.constant(WITH_ANCHORS), configurations.map(stringify)), WORDS)
const json = jsonTexts(configurations, OPTION_NAMES)
const encoded = fc
  .tuple(yaml, fc.constantFrom('', '\ufeff'), fc.constantFrom('utf8', 'utf16le', 'utf16be'))
  .map(([text, mark, encoding]) =>
    encoding === 'utf16be' ? Buffer.from(mark + text, 'utf16le').swap16() : Buffer.from(mark + text, encoding),
  )

export const inputs = fc.oneof(
  fc.record({ name: fc.constant('c.yaml'), content: fc.oneof(yaml, yaml, json, mostly(mutatedBytes, encoded)) }),
  fc.record({ name: fc.constant('c.json'), content: json }),
)

const folder = temporaryFolder()

export function check({ name, content }) {
  const file = join(folder, name)
  // The YAML library takes over a kilobyte for a token, so a longer file would count as an outsized allocation.
  writeFileSync(file, content.slice(0, 30_000))
  return checkLoading(() => loadConfig({ env: { PORT: '7768', SECRET: 'a: [b' }, file }))
}
