import assert from 'node:assert/strict'
import fc from 'fast-check'
import { isValidIlpAddress } from 'ilp-packet'
import { readSpspReply } from '#built/src/kit/spsp.js'
import { addresses, hashes } from '../../support/arbitraries.js'
import { jsonTexts } from '../mutations.js'

export const quickCases = 300
export const refusals = []

const secrets = fc.tuple(hashes, fc.constantFrom('base64', 'base64url')).map(([bytes, form]) => bytes.toString(form))
export const inputs = jsonTexts(fc.record({ destination_account: addresses, shared_secret: secrets }))

export function check(text) {
  const destination = readSpspReply(Buffer.from(text))
  if (destination === undefined) return false
  const { address, sharedSecret } = destination
  assert.ok(isValidIlpAddress(address) && !address.startsWith('peer.'))
  assert.deepEqual([address, sharedSecret.length], [JSON.parse(text).destination_account, 32])
  return true
}
