// The offer in a shop's 402, which the customer goes on to put in a packet.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { Prepare } from '#built/src/kit/index.js'
import { headersOf, offerIn } from '#built/src/paid-http/protocol.js'
import { addresses, hashes } from '../../support/arbitraries.js'
import { prepare } from '../../support/packets.js'
import { asHeader, mostly, mutatedText } from '../mutations.js'

export const quickCases = 300
export const refusals = []

const offers = fc.record({
  amount: fc.bigInt(1n, 2n ** 64n - 1n),
  address: addresses,
  condition: hashes,
  assetCode: fc.constant('USD'),
  assetScale: fc.nat(255),
})
const variants = (text) => mostly(mutatedText, fc.constant(text)).map(asHeader)

export const inputs = offers.map(headersOf).chain((headers) => {
  const changeOf = (name) => variants(headers[name]).map((text) => ({ ...headers, [name]: text }))
  return fc.oneof(...Object.keys(headers).map(changeOf))
})

export function check(headers) {
  const offer = offerIn(new Headers(headers))
  if (offer === undefined) return false
  const { amount, address: destination, condition: executionCondition, assetScale } = offer
  assert.ok(!destination.startsWith('peer.') && assetScale <= 255)
  Prepare.parse(prepare()).with({ amount, destination, executionCondition })
  assert.deepEqual(offerIn(new Headers(headersOf(offer))), offer)
  return true
}
