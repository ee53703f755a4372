import type { ChannelState } from './account.js'
import type { Protocol } from './networks.js'

/** What one transaction does to a channel. `state` is the state before it, and for `open` the first. */
export type Step = { readonly channelId: string; readonly state: ChannelState } & (
  | { readonly name: 'open'; readonly amount: bigint; readonly creationFee: bigint }
  | { readonly name: 'deposit'; readonly amount: bigint; readonly balance: bigint }
  | { readonly name: 'redeem'; readonly amount: bigint; readonly signature: string }
  | { readonly name: 'close'; readonly amount: bigint; readonly signature: string | undefined; readonly refund: bigint }
  | { readonly name: 'requestClose'; readonly lastSlot: bigint }
  | { readonly name: 'reclaim'; readonly amount: bigint }
)

export interface Signing {
  readonly feePayer: string
  readonly nonce: bigint
  readonly fee: bigint
  readonly memo: string
  /** The private keys of all who sign, with the fee payer's last. */
  readonly keys: readonly string[]
}

/** Makes transactions, as JSON. It needs no network. Signing is apart, so that a higher fee needs no new proof. */
export interface TransactionMaker {
  prove(step: Step): Promise<string>
  sign(transaction: string, signing: Signing): Promise<string>
}

/** What a prover's transactions and proofs are for. */
export interface Compiled {
  readonly protocol: Protocol
  readonly verificationKeyHash: string
}

export interface Prover extends TransactionMaker {
  /** Resolves once it can prove. */
  start(): Promise<Compiled>
  /** Makes the calls that are under way fail. */
  stop(): Promise<void>
}
