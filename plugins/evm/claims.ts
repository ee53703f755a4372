// Claims as EIP-712 messages. PaymentChannels.sol builds the same digest.
import type { Claim } from '../../src/kit/index.js'
import type { Sdk } from './sdk.js'
import { CURVE_ORDER, type Hex, isChannelId } from './values.js'

const TYPES = {
  Claim: [
    { name: 'channelId', type: 'bytes32' },
    { name: 'amount', type: 'uint256' },
  ],
} as const

/** r, s, and a v of 27 or 28. The SDK would recover from more forms than the contract does. */
const SIGNATURE = /^0x[\da-f]{64}(?<s>[\da-f]{64})1[bc]$/

export interface Domain {
  readonly chainId: number
  readonly verifyingContract: Hex
}

export const digestOf = (sdk: Sdk, domain: Domain, channelId: Hex, amount: bigint): Hex =>
  sdk.hashTypedData({
    domain: { name: 'Switchyard Channels', version: '1', ...domain },
    types: TYPES,
    primaryType: 'Claim',
    message: { channelId, amount },
  })

/** In lower case, or `undefined` where the contract would find no signer. */
export async function signerOf(sdk: Sdk, domain: Domain, claim: Claim): Promise<string | undefined> {
  const { channelId, amount, signature } = claim
  const s = SIGNATURE.exec(signature)?.groups?.s
  if (s === undefined || BigInt(`0x${s}`) > CURVE_ORDER / 2n || !isChannelId(channelId)) return undefined
  try {
    const hash = digestOf(sdk, domain, channelId, amount)
    return (await sdk.recoverAddress({ hash, signature: signature as Hex })).toLowerCase()
  } catch {
    // The amount is no uint256, or r is not on the curve.
    return undefined
  }
}
