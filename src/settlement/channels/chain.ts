import type { Account } from '../../core/account.js'
import type { Backend } from '../../kit/backend.js'
import type { ChainProvider, ChainTerms } from '../../kit/chain.js'
import { Rate } from '../../kit/rate.js'
import { Refusal } from '../../kit/refusal.js'
import type { Channel } from './channel.js'
import { concealing } from './concealing.js'

const THRESHOLDS_IN_DEPOSIT = 100n

export interface ChainOptions {
  readonly chainId: string
  readonly assetCode?: string | undefined
  readonly settlementOptions: {
    readonly threshold?: string | undefined
    readonly deposit?: string | undefined
    readonly redeemAbove?: string | undefined
    readonly maxFeeShare: number
    readonly coinPrice?: number | undefined
    readonly settlementTimeoutSecs: number
    readonly minSettlementTimeoutSecs?: number | undefined
    readonly maxOpeningsPerDay: number
    readonly pollInterval: number
  }
}

/** One entry of `chainProviders`: its provider, and the operator's policy for it. Amounts are in the token's units. */
export class Chain {
  readonly id: string
  readonly provider: ChainProvider
  /** Once the provider has connected. */
  terms: ChainTerms | undefined
  /** What is wrong with reaching the chain, while something is. */
  problem: string | undefined = 'not connected yet.'

  constructor(
    readonly options: ChainOptions,
    provider: ChainProvider,
    private readonly backend: Backend,
  ) {
    this.id = options.chainId
    this.provider = concealing(provider, options)
  }

  get connected(): ChainTerms {
    if (this.terms === undefined) throw new Error(`the chain ${this.id} is not connected.`)
    return this.terms
  }

  /** One whole token unless it is set. */
  get threshold(): bigint {
    return BigInt(this.options.settlementOptions.threshold ?? 10n ** BigInt(this.connected.scale))
  }

  /** How much room a channel is given when it is opened or topped up. */
  get deposit(): bigint {
    return BigInt(this.options.settlementOptions.deposit ?? this.threshold * THRESHOLDS_IN_DEPOSIT)
  }

  get minDisputeSeconds(): number {
    const { minSettlementTimeoutSecs, settlementTimeoutSecs } = this.options.settlementOptions
    return minSettlementTimeoutSecs ?? settlementTimeoutSecs
  }

  /** The address that the operator expects of the account, if any. Throws if that is no address. */
  pinnedAddress({ id, info }: Account): string | undefined {
    const address = info.chainAddress === undefined ? undefined : this.provider.parseAddress(info.chainAddress)
    if (address === undefined && info.chainAddress !== undefined)
      throw new Error(`the chainAddress of ${id} is not an address on ${this.id}.`)
    return address
  }

  /** False once the chain's entry or the account has changed in a way that the channel cannot follow. */
  suits(channel: Channel, account: Account): boolean {
    const { address, contract, token } = this.connected
    const { assetCode, assetScale } = account.info
    const counterparty = this.pinnedAddress(account) ?? channel.counterparty
    const wanted = { chainId: this.id, address, contract, token, assetCode, assetScale, counterparty }
    return Object.entries(wanted).every(([name, value]) => channel[name as keyof typeof wanted] === value)
  }

  async isWorthRedeeming(amount: bigint, assetCode: string): Promise<boolean> {
    const { redeemAbove, maxFeeShare } = this.options.settlementOptions
    if (amount === 0n || amount < BigInt(redeemAbove ?? this.deposit / 2n)) return false
    const price = this.#coinPrice(assetCode)
    return price === undefined || price.convert(await this.provider.redeemFee()) <= Rate.of(maxFeeShare).convert(amount)
  }

  #coinPrice(assetCode: string): Rate | undefined {
    const { coin, scale } = this.connected
    const { coinPrice } = this.options.settlementOptions
    if (coinPrice !== undefined) return Rate.of(coinPrice).shiftedBy(scale - coin.assetScale)
    const quote = this.backend.quote?.(coin, { assetCode, assetScale: scale })
    return quote instanceof Refusal ? undefined : quote?.rate
  }
}
