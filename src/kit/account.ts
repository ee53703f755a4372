import type { Plugin } from './plugin.js'

export type Relation = 'parent' | 'peer' | 'child'

export interface Asset {
  readonly assetCode: string
  readonly assetScale: number
}

/** An account's options in ilp-connector's shape: amounts as integer strings, and no defaults filled in. */
export interface AccountInfo extends Asset {
  readonly relation: Relation
  readonly plugin: string | Plugin
  readonly options?: Record<string, unknown> | undefined
  readonly balance?:
    | {
        minimum?: string | undefined
        maximum: string
        settleThreshold?: string | undefined
        settleTo?: string | undefined
        settleInterval?: number | undefined
      }
    | undefined
  readonly settlementEngine?: { readonly url: string } | undefined
  readonly chain?: string | undefined
  readonly chainAddress?: string | undefined
  readonly maxPacketAmount?: string | undefined
  readonly maxPacketsInFlight?: number | undefined
  readonly throughput?:
    | { refillPeriod?: number | undefined; incomingAmount?: string | undefined; outgoingAmount?: string | undefined }
    | undefined
  readonly rateLimit?:
    { refillPeriod?: number | undefined; refillCount?: number | undefined; capacity?: number | undefined } | undefined
  readonly deduplicate?: { cleanupInterval?: number | undefined; packetLifetime?: number | undefined } | undefined
  readonly sendRoutes?: boolean | undefined
  readonly receiveRoutes?: boolean | undefined
  readonly routePolicy?:
    | {
        accept?: readonly string[] | undefined
        announce?: readonly string[] | undefined
        maxPrefixes?: number | undefined
        preference?: number | undefined
      }
    | undefined
  readonly ilpAddressSegment?: string | undefined
}

/** What holds for an account that leaves the option out. */
export const ACCOUNT_DEFAULTS = {
  maxPacketsInFlight: 32_768,
  maxPrefixes: 1_000_000,
  refillPeriodMs: 1000,
  refillCount: 10_000,
  cleanupIntervalMs: 30_000,
  packetLifetimeMs: 30_000,
} as const
