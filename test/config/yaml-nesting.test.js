import assert from 'node:assert/strict'
import { MalformedText } from '#built/src/config/sources/tree.js'
import { parseYaml } from '#built/src/config/sources/yaml.js'

describe('YAML whose blocks overflow the stack as they close', () => {
  for (const mark of ['- ', '? ']) {
    it(`is refused as too deep, with "${mark}"`, () => {
      assert.throws(
        () => parseYaml(`${mark.repeat(20_000)}a\nb: c\n`),
        (error) => error instanceof MalformedText && /nested more than \d+ levels deep/.test(error.message),
      )
    })
  }
})
