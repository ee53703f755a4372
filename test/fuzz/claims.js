// What the targets for the three chains share: no message verifies but one of a claim that the payer has signed.
import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { decode, REQUEST } from '#built/src/settlement/channels/protocol.js'
import { jsonTexts, mutatedText } from './mutations.js'

/** Makes each claim that has one of these channels and one of these amounts. */
export function signEach(channelIds, amounts, sign) {
  const claims = channelIds.flatMap((channelId) => amounts.map((amount) => ({ channelId, amount })))
  return Promise.all(claims.map(async (claim) => ({ ...claim, signature: await sign(claim) })))
}

/** `twinsOf` gives the changes to a claim that careless arithmetic would not notice. */
export function claimMessages(signedClaims, twinsOf) {
  const claims = fc.constantFrom(...signedClaims)
  const changed = (changesTo) => claims.chain((claim) => changesTo(claim).map((change) => ({ ...claim, ...change })))
  const field = fc.constantFrom('channelId', 'amount', 'signature')
  const messagesOf = (given) =>
    given.map((claim) => ({ type: 'channel.claim', chainId: 'a:1', ...claim, amount: String(claim.amount) }))

  const forged = fc.oneof(
    changed((claim) => fc.constantFrom(...twinsOf(claim))),
    changed(() => fc.tuple(claims, field).map(([other, name]) => ({ [name]: other[name] }))),
    changed((claim) => field.chain((name) => fc.record({ [name]: mutatedText(fc.constant(String(claim[name]))) }))),
  )
  return fc.oneof(jsonTexts(messagesOf(claims)), messagesOf(forged).map(JSON.stringify))
}

export async function checkClaim(text, signedClaims, verify) {
  const request = decode(REQUEST, Buffer.from(text))
  if (request?.type !== 'channel.claim') return false
  const { channelId, amount, signature } = request
  const isSigned = signedClaims.some((claim) => isDeepStrictEqual(claim, { channelId, amount, signature }))
  assert.equal(await verify(request), isSigned)
  return isSigned
}
