import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { parseConfig } from '#built/src/config/index.js'
import { REFERENCE_PAGE, withReference } from '#built/src/config/reference.js'
import { accountSchema } from '#built/src/config/schema/account.js'
import { BUILT_IN_MIDDLEWARES, middlewareSchema } from '#built/src/config/schema/extensions.js'
import { configSchema, SECTIONS } from '#built/src/config/schema/index.js'
import { routeSchema } from '#built/src/config/schema/routing.js'
import { unwrap } from '#built/src/config/schema/values.js'
import { variableFor } from '#built/src/config/sources/environment.js'
import { ACCOUNT, loadFile } from './helpers.js'

describe('the configuration page', () => {
  const page = readFileSync(REFERENCE_PAGE, 'utf8').replaceAll('\r\n', '\n')

  it('is up to date', () => {
    assert.equal(page, withReference(page), 'Run `node dist/src/config/write-reference.js` to update the page.')
  })

  it('has a section for every option', () => {
    assert.deepEqual(Object.values(SECTIONS).flatMap(Object.keys), Object.keys(configSchema.shape))
  })

  it('has an example that loads', () => {
    const env = { ADMIN_KEY: 'key', ALICE_PORT: '9000', ALICE_SECRET: '1234', BOB_SECRET: 'secret' }
    const { config, warnings } = loadFile(/```yaml\n(.*?)```/s.exec(page)[1], { env })
    assert.deepEqual(config.accounts.alice.options.listener, { port: 9000, secret: '1234' })
    assert.deepEqual(warnings, [])
  })
})

describe("ilp-connector's options", () => {
  const require = createRequire(import.meta.resolve('reference-connector'))
  const { properties } = require('./schemas/Config.json')

  function assertCovers(ours, theirs) {
    for (const [name, property] of Object.entries(theirs.properties)) {
      assert.ok(name in ours.shape, `${name} is missing`)
      const isRequired = !ours.shape[name].safeParse(undefined).success
      assert.equal(isRequired, theirs.required?.includes(name) ?? false, `whether ${name} is required`)
      if (property.properties) assertCovers(unwrap(ours.shape[name]), property)
      for (const value of [property.minimum, property.maximum, ...(property.enum ?? [])]) {
        if (value !== undefined) assert.equal(ours.shape[name].parse(value), value)
      }
    }
  }

  it('are all here, with the same bounds', () => {
    assertCovers(configSchema, { properties })
    assertCovers(accountSchema, properties.accounts.additionalProperties)
    assertCovers(routeSchema, properties.routes.items)
    assertCovers(middlewareSchema, properties.middlewares.additionalProperties)
    assert.deepEqual(new Set(BUILT_IN_MIDDLEWARES), new Set(properties.disableMiddleware.items.enum))
  })

  it('have the same defaults', () => {
    const { config } = parseConfig({ accounts: { up: { ...ACCOUNT, relation: 'parent' } } })
    const defaults = { ...config, accounts: parseConfig({ ilpAddress: 'test.acme' }).config.accounts }
    for (const [name, property] of Object.entries(properties)) assert.deepEqual(defaults[name], property.default, name)
  })

  it('have the same variables', () => {
    const { constantCase } = require('change-case')
    for (const name of Object.keys(properties)) assert.equal(variableFor(name), `CONNECTOR_${constantCase(name)}`)
  })
})
