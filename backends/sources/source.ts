import type { Price } from '../shared/priced-backend.js'
import type { Fetch } from './download.js'

/** One answer of a source. An asset in neither map is one that the source does not list. */
export interface Reading {
  readonly prices: ReadonlyMap<string, Price>
  /** Why an asset has no usable price in an answer that is otherwise sound. */
  readonly faults?: ReadonlyMap<string, string>
  /** Until when the answer shows that an asset is not listed. */
  readonly validUntilMs: number
}

/** A publisher of prices. */
export interface Source {
  readonly name: string
  readonly refreshIntervalMs: number
  readonly maxAgeMs: number
  readonly longestRetryMs: number
  /** Whether a reading holds all that the source has, whichever assets were asked for. */
  readonly readsEverything: boolean
  /** What this throws reaches logs and peers, so it must quote neither the request nor the reply. */
  read(fetch: Fetch, assetCodes: ReadonlySet<string>): Promise<Reading>
}

/** A source for the assets that the ECB leaves out. */
export interface CryptoSource extends Source {
  covers(assetCode: string): boolean
}
