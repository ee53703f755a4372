import fc from 'fast-check'
import { stringify } from 'yaml'
import { configurations } from './configurations.js'
import { mostly, mutatedText } from './mutations.js'

/** The YAML library takes over a kilobyte for a token, so a longer text would count as an outsized allocation. */
export const LONGEST_YAML = 30_000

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

const documents = fc.oneof(fc.constant(WITH_ANCHORS), configurations.map(stringify))
export const yamlTexts = mostly(mutatedText, documents, WORDS)
