import type { Asset } from './account.js'
import type { Logger } from './logger.js'
import type { Transport } from './transport.js'

/** Addresses and ids are always in one canonical spelling, so that they can be compared as text. */
export interface ChainTerms {
  /** Our own address, as payer and as payee. */
  readonly address: string
  /** The contract or program that holds the channels. */
  readonly contract: string
  readonly token: string
  /** The token's decimal places. Every amount of a provider is in its smallest unit. */
  readonly scale: number
  /** What fees are paid in. */
  readonly coin: Asset
}

/** A channel as the chain has it. Money moves only from the payer to the payee. */
export interface ChannelView {
  readonly payer: string
  readonly payee: string
  readonly token: string
  /** All that has ever arrived in it. */
  readonly deposit: bigint
  /** The highest claim that has been paid out. */
  readonly redeemed: bigint
  /** How long the payee has to answer once the payer asks to close. */
  readonly disputeSeconds: number
  /** `closing` is within that time, and `reclaimable` after it, by the chain's clock. A closed channel stays readable. */
  readonly status: 'open' | 'closing' | 'reclaimable' | 'closed'
}

/** The payer's promise of a total, which replaces any lower one. */
export interface Claim {
  readonly channelId: string
  readonly amount: bigint
  readonly signature: string
}

export interface ChannelPlan {
  readonly channelId: string
  readonly payee: string
  /** What the provider needs to arrive at that id again. */
  readonly seed: string
}

/**
 * Payment channels on one chain. Every call ends within a bounded time, and no error quotes a key or a URL. A call
 * that sends a transaction resolves once that is in a block. After a failure or a crash it is simply made again, so
 * the chain has to make a repeat harmless. Calls may overlap.
 */
export interface ChainProvider {
  /** Loads the SDK, and checks that the chain and the contract are the configured ones. Tried until it succeeds. */
  connect(): Promise<ChainTerms>
  /** Makes the calls that are under way fail. */
  disconnect(): Promise<void>
  /** Puts the contract on the chain, and gives its address. Needs no `connect`. */
  deploy?(): Promise<string>

  /** The canonical spelling, or `undefined` for what is no address. */
  parseAddress(text: string): string | undefined
  /** True only for the canonical spelling. */
  isChannelId(text: string): boolean
  /** `confirmed` is as of a block that will not be undone. `undefined` if there is no such channel in our contract. */
  read(channelId: string, depth: 'latest' | 'confirmed'): Promise<ChannelView | undefined>

  /** Picks a new id, so that it can be stored before anything is sent. */
  plan(payee: string): Promise<ChannelPlan>
  open(plan: ChannelPlan, deposit: bigint, disputeSeconds: number): Promise<void>
  /** Adds to the deposit, but only if that still is `seen`. */
  deposit(channelId: string, seen: bigint, amount: bigint): Promise<void>
  /** Binds the claim to this chain, this contract and this channel. */
  sign(channelId: string, amount: bigint): Promise<string>
  requestClose(channelId: string): Promise<void>
  /** Closes a `reclaimable` channel, and returns to the payer what was not redeemed. */
  reclaim(channelId: string): Promise<void>

  /** True only if the contract would pay out on this very signature. */
  verify(claim: Claim, payer: string): Promise<boolean>
  /** About what `redeem` would cost now, in the coin's smallest unit. */
  redeemFee(): Promise<bigint>
  redeem(claim: Claim): Promise<void>
  /** As the payee: redeems the claim, if one is given, and returns the rest to the payer at once. */
  close(channelId: string, claim: Claim | undefined): Promise<void>
}

export interface ChainServices {
  readonly log: Logger
  readonly transport: Transport
}

/** The options are the entry of `chainProviders`, less `chainType`, `assetCode` and `settlementOptions`. It opens nothing. */
export type ChainProviderConstructor = new (options: Record<string, unknown>, services: ChainServices) => ChainProvider
