// Our reading of anchors, merges and scalars, against the library's own. With no file, it is far faster than config-file.
import assert from 'node:assert/strict'
import { parse } from 'yaml'
import { MalformedText, toValue } from '#built/src/config/sources/tree.js'
import { parseYaml } from '#built/src/config/sources/yaml.js'
import { attempt } from '../oracles.js'
import { LONGEST_YAML, yamlTexts } from '../yaml-texts.js'

export const quickCases = 100
export const refusals = [MalformedText]
export const inputs = yamlTexts.map((text) => text.slice(0, LONGEST_YAML))

const OPTIONS = { schema: 'core', merge: true, stringKeys: true, resolveKnownTags: false, logLevel: 'error' }

/** A number that would not print back as it was written stays text with us. */
function assertSame(ours, theirs) {
  if (typeof theirs === 'number' && typeof ours === 'string') return
  if (typeof theirs !== 'object' || theirs === null) return assert.equal(ours, theirs)
  assert.deepEqual([Array.isArray(ours), Object.keys(ours).sort()], [Array.isArray(theirs), Object.keys(theirs).sort()])
  for (const key of Object.keys(theirs)) assertSame(ours[key], theirs[key])
}

export function check(text) {
  const faults = []
  const value = toValue(parseYaml(text), [], faults)
  if (faults.length > 0) return false
  // The library allows far fewer aliases.
  const expected = attempt(parse, text, OPTIONS)
  if (expected !== undefined) assertSame(value, expected)
  return true
}
