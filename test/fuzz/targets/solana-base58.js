// Addresses and signatures as peers spell them, against the SDK.
import assert from 'node:assert/strict'
import { getBase58Decoder, getBase58Encoder } from '@solana/kit'
import fc from 'fast-check'
import { readBase58 } from '#built/plugins/solana/values.js'
import { bytes } from '../../support/arbitraries.js'
import { mostly, mutatedText } from '../mutations.js'
import { attempt } from '../oracles.js'

export const quickCases = 200
export const refusals = []

const spell = ([given, zeros]) => getBase58Decoder().decode(Buffer.from(given).fill(0, 0, zeros))
export const inputs = fc.constantFrom(32, 64).chain((size) => {
  const texts = fc.tuple(bytes({ minLength: size, maxLength: size }), fc.oneof(fc.nat(1), fc.nat(size))).map(spell)
  return fc.record({ size: fc.constant(size), text: mostly(mutatedText, texts, [...'1zOIl']) })
})

export function check({ size, text }) {
  // The SDK takes quadratic time.
  const decoded = text.length > 200 ? undefined : attempt(() => Buffer.from(getBase58Encoder().encode(text)))
  assert.deepEqual(readBase58(text, size), decoded?.length === size ? decoded : undefined)
  return decoded?.length === size
}
