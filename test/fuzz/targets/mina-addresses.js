// Addresses as peers spell them. Each point has one spelling, and only points on the curve have any.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { addressOf, isAddress, pointOf, privateKeyFrom } from '#built/plugins/mina/keys.js'
import { loadSigner } from '#built/plugins/mina/signer.js'
import { mutatedText } from '../mutations.js'
import { attempt } from '../oracles.js'

export const quickCases = 100
export const refusals = []

const signer = await loadSigner('devnet')
const known = fc.constantFrom(...[1, 2].map((byte) => signer.derivePublicKey(privateKeyFrom(Buffer.alloc(32, byte)))))
const points = fc.record({
  x: fc.oneof(fc.bigInt(0n, 2n ** 254n), fc.bigInt(0n, 2n ** 256n - 1n)),
  isOdd: fc.boolean(),
})
export const inputs = fc.oneof(known, points.map(addressOf), mutatedText(known, [...'OIl1']))

export function check(text) {
  // The signer reads an address in full to tell its raw form. It takes quadratic time.
  const isKnownToSigner = text.length < 100 && attempt(() => signer.publicKeyToRaw(text)) !== undefined
  assert.equal(isAddress(text), isKnownToSigner)
  if (isKnownToSigner) assert.equal(addressOf(pointOf(text)), text)
  return isKnownToSigner
}
