// Whoever creates an account can give it any state and any permissions, without a proof. So nothing is taken on trust.
import { isDeepStrictEqual } from 'node:util'
import { addressOf } from './keys.js'
import type { Protocol } from './networks.js'
import type { Account } from './node.js'

/** Only our circuits can move the money or the state, and the key that created the account can do nothing. */
export const permissionsAt = (txnVersion: string) =>
  ({
    editState: 'Proof',
    send: 'Proof',
    access: 'None',
    receive: 'None',
    setDelegate: 'Impossible',
    setPermissions: 'Impossible',
    // The protocol lets this lapse when a hard fork changes the version.
    setVerificationKey: { auth: 'Impossible', txnVersion },
    setZkappUri: 'Impossible',
    editActionState: 'Impossible',
    setTokenSymbol: 'Impossible',
    incrementNonce: 'Impossible',
    setVotingFor: 'Impossible',
    setTiming: 'Impossible',
  }) as const

export interface ChannelState {
  /** Stands for the network and the verification key. Every claim signs it. */
  readonly domain: bigint
  readonly payer: string
  readonly payee: string
  readonly disputeSlots: bigint
  /** The highest claim that has been paid out. */
  readonly redeemed: bigint
  /** What has gone back to the payer. */
  readonly refunded: bigint
  /** A slot, and zero until the payer asks to close. */
  readonly reclaimableAt: bigint
  readonly isClosed: boolean
}

export interface Channel extends ChannelState {
  readonly balance: bigint
}

export interface Contract {
  readonly protocol: Protocol
  readonly verificationKeyHash: string
  readonly domain: bigint
}

export const depositOf = ({ balance, redeemed, refunded }: Channel): bigint => balance + redeemed + refunded

/**
 * The channel in this account, if the zkApp is sure to pay its claims. `provedState` would not show that: it may have
 * been earned under another verification key.
 */
export function channelIn(account: Account | null, contract: Contract): Channel | undefined {
  if (account?.verificationKey?.hash !== contract.verificationKeyHash) return undefined
  const { transactionVersion, stateFields } = contract.protocol
  const isVesting = Object.values(account.timing).some((value) => value !== null)
  if (isVesting || !isDeepStrictEqual(account.permissions, permissionsAt(transactionVersion))) return undefined
  if (account.zkappState?.length !== stateFields) return undefined

  const [domain, payer = 0n, payee = 0n, terms = 0n, redeemed = 0n, refunded = 0n, reclaimableAt = 0n, closed = 0n] =
    account.zkappState
  const disputeSlots = terms >> 2n
  // No proof can be made for a value that does not fit its type.
  const fits = (disputeSlots | reclaimableAt) < 2n ** 32n && (redeemed | refunded) < 2n ** 64n && closed <= 1n
  // It would count as a deposit that the balance does not back.
  const hasEarlyRefund = closed === 0n && refunded > 0n
  if (domain !== contract.domain || !fits || hasEarlyRefund) return undefined

  return {
    domain,
    payer: addressOf({ x: payer, isOdd: (terms & 1n) > 0n }),
    payee: addressOf({ x: payee, isOdd: (terms & 2n) > 0n }),
    disputeSlots,
    redeemed,
    refunded,
    reclaimableAt,
    isClosed: closed === 1n,
    balance: account.balance.total,
  }
}
