import { createHash } from 'node:crypto'
import type { Claim } from '../../src/kit/index.js'
import { isAddress, pointOf, toNumber } from './keys.js'
import type { Signer } from './signer.js'

/** So many bytes always fit in a field element. */
const DOMAIN_BYTES = 31
const SIGNATURE = /^[1-9A-HJ-NP-Za-km-z]{96}$/

export const domainOf = (chainId: string, verificationKeyHash: string): bigint =>
  toNumber(
    createHash('sha256')
      .update(`Switchyard Channels 1 ${chainId} ${verificationKeyHash}`)
      .digest()
      .subarray(0, DOMAIN_BYTES),
  )

/** What the payer signs. `payOut` of zkapp.ts builds the same. */
export function messageOf(domain: bigint, channelId: string, amount: bigint): bigint[] {
  const { x, isOdd } = pointOf(channelId)
  return [domain, x, BigInt(isOdd), amount]
}

export function isSignedBy(signer: Signer, domain: bigint, claim: Claim, payer: string): boolean {
  const { channelId, amount, signature } = claim
  // The signer would reduce a larger amount to a field element, which may be one that the payer did sign.
  if (amount <= 0n || amount >= 2n ** 64n || !SIGNATURE.test(signature) || !isAddress(channelId)) return false
  try {
    return signer.verifyFields({ data: messageOf(domain, channelId, amount), signature, publicKey: payer })
  } catch {
    return false
  }
}
