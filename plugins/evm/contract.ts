// The calls of PaymentChannels.sol, to and from bytes.
import type { ChannelView } from '../../src/kit/index.js'
import { ABI } from './compiled.js'
import { RpcError } from './rpc.js'
import type { Sdk } from './sdk.js'
import type { Hex } from './values.js'

/** In the order of the contract's `Status`. */
const STATUSES = [undefined, 'open', 'closing', 'reclaimable', 'closed'] as const

export type FunctionName = Extract<(typeof ABI)[number], { type: 'function' }>['name']

export const encodeCall = (sdk: Sdk, functionName: FunctionName, parameters: readonly unknown[]): Hex =>
  sdk.encodeFunctionData<readonly unknown[]>({ abi: ABI, functionName, args: parameters })

export function decodeChannel(sdk: Sdk, data: Hex): { view: ChannelView; isRefundHeld: boolean } | undefined {
  const [channel, index] = sdk.decodeFunctionResult({ abi: ABI, functionName: 'read', data })
  const status = STATUSES[index]
  if (status === undefined) return undefined
  const { payer, payee, token, deposit, redeemed, disputeSeconds, isRefundHeld } = channel
  const addresses = { payer: payer.toLowerCase(), payee: payee.toLowerCase(), token: token.toLowerCase() }
  return { view: { ...addresses, deposit, redeemed, disputeSeconds, status }, isRefundHeld }
}

export function channelIdOf(
  sdk: Sdk,
  ...fields: [chainId: bigint, contract: Hex, payer: Hex, payee: Hex, token: Hex, salt: Hex]
): Hex {
  const types = sdk.parseAbiParameters('uint256, address, address, address, address, bytes32')
  return sdk.keccak256(sdk.encodeAbiParameters(types, fields))
}

/** Names the contract's reason, if the error is its revert. */
export function explainRevert(sdk: Sdk, functionName: FunctionName, error: unknown): unknown {
  if (!(error instanceof RpcError) || error.fault !== 'reverted') return error
  const reason = ABI.filter((item) => item.type === 'error').find((item) =>
    error.data?.startsWith(sdk.toFunctionSelector(sdk.formatAbiItem(item))),
  )
  return new Error(`the contract refuses ${functionName}: ${reason?.name ?? 'the token does not allow the transfer'}.`)
}
