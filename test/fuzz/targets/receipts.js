import assert from 'node:assert/strict'
import fc from 'fast-check'
import { createReceipt } from 'ilp-protocol-stream'
import { HttpError } from '#built/src/kit/http.js'
import { authenticate, secretFor } from '#built/src/receipts/receipt.js'
import { amounts, bytes } from '../../support/arbitraries.js'
import { mutatedBytes, mutatedText } from '../mutations.js'

export const quickCases = 200
export const refusals = [HttpError]

const SEED = Buffer.alloc(32, 27)

export const inputs = fc
  .record({ nonce: bytes({ minLength: 16, maxLength: 16 }), streamId: fc.nat(255), totalReceived: amounts })
  .chain((fields) => {
    const secret = secretFor(SEED, fields.nonce)
    const receipt = createReceipt({ ...fields, totalReceived: String(fields.totalReceived), secret })
    const spellings = fc.constantFrom(receipt.toString('base64'), receipt.toString('base64url'))
    const changed = fc.oneof(mutatedBytes(fc.constant(receipt)), mutatedText(spellings, ['=']))
    return fc
      .oneof(fc.record({ given: spellings, isIntact: fc.constant(true) }), fc.record({ given: changed }))
      .map((input) => ({ ...input, fields }))
  })

export function check({ given, fields, isIntact }) {
  if (isIntact) assert.doesNotThrow(() => authenticate(given, SEED))
  assert.deepEqual(authenticate(given, SEED), { ...fields })
  return true
}
