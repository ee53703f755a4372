// The bodies of `PUT` and `PATCH /accounts/ID`, as far as what is stored. No plugin is started.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { parseJsonBody } from '#built/src/admin/json-body.js'
import { ConfigError, parseAccount } from '#built/src/config/index.js'
import { HttpError } from '#built/src/kit/http.js'
import { InvalidOptionsError } from '#built/src/kit/index.js'
import { applyPatch, patchBetween } from '#built/src/provisioning/merge-patch.js'
import { accounts, checkLoading } from '../configurations.js'
import { mutatedJson } from '../mutations.js'

export const quickCases = 200
export const refusals = [HttpError, InvalidOptionsError, ConfigError]

export const inputs = fc.record({
  configured: fc.option(accounts, { nil: undefined, freq: 2 }),
  body: mutatedJson(accounts, ['chain', 'chainAddress', 'options', 'sendRoutes']),
})

const stored = (value, replacer) => JSON.parse(JSON.stringify(value, replacer))
/** A patch cannot tell `null` from nothing. */
const withoutNulls = (value) => stored(stored(value), (_, inner) => inner ?? undefined)

export function check({ configured, body }) {
  const base = configured && parseAccount('alice', configured)
  const options = base ? applyPatch(base, parseJsonBody(body)) : parseJsonBody(body)
  checkLoading(() => parseAccount('alice', options))

  const info = parseAccount('alice', options)
  const restored = base ? applyPatch(base, stored(patchBetween(base, info))) : stored(info)
  assert.deepEqual(withoutNulls(parseAccount('alice', restored)), withoutNulls(info))
  return true
}
