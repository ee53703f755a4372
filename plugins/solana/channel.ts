// A channel's account, as `Channel` in program/channels.c lays it out.
import type { Address } from '@solana/kit'
import type { ChannelView } from '../../src/kit/index.js'
import type { Sdk } from './sdk.js'
import { bytesOf } from './values.js'

const SIZE = 192
const AT = {
  payer: 0,
  payee: 32,
  mint: 64,
  cluster: 96,
  salt: 128,
  deposit: 160,
  redeemed: 168,
  reclaimableAt: 176,
  disputeSeconds: 184,
  state: 188,
  bumps: 189,
}
const STATES = [undefined, 'open', 'closing', 'refundHeld', 'closed'] as const
const CLOCK_TIME_AT = 32

export interface Channel extends ChannelView {
  readonly id: Address
  readonly payer: Address
  readonly token: Address
  /** The genesis hash that its claims have to name. */
  readonly cluster: string
  readonly salt: Buffer
  /** With which the program derives the channel, its vault and the payer's token account. */
  readonly bumps: Buffer
  readonly isRefundHeld: boolean
}

/** `data` has to be that of an account which the program owns, and `clock` that of the clock sysvar. */
export function decodeChannel(sdk: Sdk, id: Address, data: Buffer, clock: Buffer): Channel | undefined {
  const state = data.length === SIZE ? STATES[data.readUInt8(AT.state)] : undefined
  if (state === undefined) return undefined
  const addressAt = (offset: number): Address => sdk.getAddressDecoder().decode(data, offset)
  const isDue = state === 'closing' && clock.readBigInt64LE(CLOCK_TIME_AT) >= data.readBigInt64LE(AT.reclaimableAt)
  return {
    id,
    payer: addressAt(AT.payer),
    payee: addressAt(AT.payee),
    token: addressAt(AT.mint),
    cluster: addressAt(AT.cluster),
    salt: data.subarray(AT.salt, AT.deposit),
    bumps: data.subarray(AT.bumps),
    deposit: data.readBigUInt64LE(AT.deposit),
    redeemed: data.readBigUInt64LE(AT.redeemed),
    disputeSeconds: data.readUInt32LE(AT.disputeSeconds),
    status: isDue ? 'reclaimable' : state === 'refundHeld' ? 'closed' : state,
    isRefundHeld: state === 'refundHeld',
  }
}

/** The bytes, by offset, of the channels that hold a refund for this payer. */
export const heldRefundsOf = (payer: Address): [number, Buffer][] => [
  [AT.payer, bytesOf(payer)],
  [AT.state, Buffer.of(STATES.indexOf('refundHeld'))],
]
