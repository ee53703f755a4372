// Runs of `peer.settle` messages to a payee, which may credit no more than the highest claim that is signed and funded.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { decode, RECEIPT, TERMS } from '#built/src/settlement/channels/protocol.js'
import { signatureOf, World } from '../../settlement/channels/memory-chain.js'
import { chainEntry } from '../../settlement/channels/peers.js'
import { startConnector } from '../../support/connector.js'
import { sha256 } from '../../support/packets.js'
import { eventually } from '../../support/waiting.js'
import { jsonTexts } from '../mutations.js'
import { attempt } from '../oracles.js'

export const quickCases = 12
export const refusals = []

const chainId = 'memory:1'
const channelId = '00000000-0000-0000-0000-000000000027'
const CHANNEL = { payer: 'left', payee: 'right', token: 'token', deposit: 900n, redeemed: 0n, disputeSeconds: 86_400 }
/** An exception comes out as T00 or F00 too, so a refusal has to be known by its words. */
const PROPER_REFUSAL = /^(F01|T04) |^F00 (the claim is refused|this account settles on)|^T00 the chain has no such/

const claims = fc.nat(1000).map((amount) => {
  const signature = signatureOf(CHANNEL.payer, channelId, amount)
  return { type: 'channel.claim', chainId, channelId, amount: String(amount), signature }
})
const messages = fc.oneof({ weight: 5, arbitrary: claims }, fc.constant({ type: 'channel.terms', chainId }))
export const inputs = fc.array(jsonTexts(messages), { minLength: 1, maxLength: 12 })

function payableBy(message) {
  const { type, amount, signature, ...place } = Object(attempt(JSON.parse, message.toString()))
  const isOurs = type === 'channel.claim' && place.chainId === chainId && place.channelId === channelId
  const isSigned = typeof amount === 'string' && signature === signatureOf(CHANNEL.payer, channelId, amount)
  return isOurs && isSigned && BigInt(amount) <= CHANNEL.deposit ? BigInt(amount) : 0n
}

export async function check(texts) {
  const world = new World()
  world.channels.set(channelId, { ...CHANNEL })
  const { admin, left } = await startConnector({
    accounts: { left: { chain: chainId, assetScale: 6 } },
    chainProviders: [chainEntry(world, 'right')],
  })
  const executionCondition = sha256(Buffer.alloc(32))
  const tell = (data) => left.send({ destination: 'peer.settle', amount: 0, executionCondition, data })
  await eventually(
    async () =>
      decode(TERMS, (await tell(Buffer.from(JSON.stringify({ type: 'channel.terms', chainId })))).data) !== undefined,
  )

  let credited = 0n
  for (const text of texts) {
    const message = Buffer.from(text).subarray(0, 32_767)
    const { outcome, message: reason, data } = await tell(message)
    if (outcome !== 'fulfilled') assert.match(`${outcome} ${reason}`, PROPER_REFUSAL)
    const isHigher = payableBy(message) > credited
    if (isHigher) credited = payableBy(message)
    assert.equal(outcome === 'fulfilled' && decode(RECEIPT, data)?.credited === credited, isHigher)
  }
  assert.equal(BigInt((await admin.balances()).left), -credited)
  return credited > 0n
}
