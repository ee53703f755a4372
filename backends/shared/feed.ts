import { backoffMs, describeError, type Logger, type Refusal, type Transport } from '../../src/kit/index.js'
import type { Reading, Source } from '../sources/source.js'
import { SECOND_MS } from './options.js'
import { notListed, type Price, unavailable } from './priced-backend.js'

export interface FeedContext {
  readonly fetchTimeoutMs: number
  readonly log: Logger
  readonly transport: Transport
  /** Called after every fetch, since a failed one changes what a refusal says. */
  readonly onFetched: () => void
}

/** Keeps one source's prices fresh for as long as any are wanted, and rides out its failures. */
export class Feed<Kind extends Source = Source> {
  readonly #context: FeedContext
  #wanted: ReadonlySet<string> = new Set()
  #latest: (Reading & { readonly asked: ReadonlySet<string> }) | undefined
  #failure: string | undefined
  #failuresInARow = 0
  #timer: NodeJS.Timeout | undefined
  #fetch: { readonly controller: AbortController; readonly done: Promise<void> } | undefined

  constructor(
    readonly source: Kind,
    context: FeedContext,
  ) {
    this.#context = context
  }

  /** Starts, widens or stops the fetching. */
  want(assetCodes: ReadonlySet<string>): void {
    const before = this.#wanted
    this.#wanted = assetCodes
    if (assetCodes.size === 0) this.#stop()
    else if (before.size === 0 || this.#needsMoreThan(before)) this.#refresh()
  }

  /** Resolves when the fetch that is under way, if any, has ended in any manner. */
  async settled(): Promise<void> {
    await this.#fetch?.done
  }

  /** Whether the source's latest answer, however old, was that it does not list the asset. */
  omits(assetCode: string): boolean {
    if (this.#latest === undefined) return false
    const { prices, faults, asked } = this.#latest
    return (this.source.readsEverything || asked.has(assetCode)) && !prices.has(assetCode) && !faults?.has(assetCode)
  }

  priceOf(assetCode: string): Price | Refusal {
    const nowMs = Date.now()
    const price = this.#latest?.prices.get(assetCode)
    if (price !== undefined && nowMs < price.validUntilMs) return price
    if (this.omits(assetCode) && nowMs < (this.#latest?.validUntilMs ?? 0)) return notListed(assetCode)

    const state = price === undefined ? 'has given none yet' : 'rates are out of date'
    const cause = this.#failure ?? this.#latest?.faults?.get(assetCode)
    return unavailable(assetCode, `${this.source.name} ${state}${cause === undefined ? '' : ` (${cause})`}`)
  }

  #needsMoreThan(asked: ReadonlySet<string>): boolean {
    return !this.source.readsEverything && [...this.#wanted].some((assetCode) => !asked.has(assetCode))
  }

  #stop(): void {
    clearTimeout(this.#timer)
    this.#fetch?.controller.abort()
    this.#fetch = undefined
  }

  #refresh(): void {
    if (this.#fetch !== undefined) return
    clearTimeout(this.#timer)
    const controller = new AbortController()
    this.#fetch = { controller, done: this.#fetchOnce(controller) }
  }

  async #fetchOnce(controller: AbortController): Promise<void> {
    const { fetchTimeoutMs, onFetched } = this.#context
    const asked = this.#wanted
    this.#timer = setTimeout(() => controller.abort(new Error(`no answer in ${fetchTimeoutMs} ms`)), fetchTimeoutMs)
    const outcome = await this.source
      .read({ transport: this.#context.transport, signal: controller.signal }, asked)
      .catch(describeError)
    const wasStopped = this.#fetch?.controller !== controller
    if (wasStopped) return

    clearTimeout(this.#timer)
    this.#fetch = undefined
    if (typeof outcome === 'string') this.#recordFailure(outcome)
    else this.#recordReading(outcome, asked)
    this.#timer = setTimeout(() => this.#refresh(), this.#needsMoreThan(asked) ? 0 : this.#pauseMs())
    onFetched()
  }

  #recordFailure(cause: string): void {
    this.#failure = cause
    this.#failuresInARow++
    this.#context.log.warn('could not fetch rates. source=%s cause=%s', this.source.name, cause)
  }

  #recordReading(reading: Reading, asked: ReadonlySet<string>): void {
    const { log } = this.#context
    const prices = new Map(reading.prices)
    for (const [assetCode, cause] of reading.faults ?? []) {
      log.warn('could not fetch a rate. source=%s currency=%s cause=%s', this.source.name, assetCode, cause)
      const lastGood = this.#latest?.prices.get(assetCode)
      if (lastGood !== undefined) prices.set(assetCode, lastGood)
    }

    const isWhole = !reading.faults?.size
    const isNews = this.#latest === undefined || this.#failuresInARow > 0
    if (isWhole && isNews) log.info('fetched rates. source=%s count=%d', this.source.name, prices.size)
    this.#latest = { ...reading, prices, asked }
    this.#failure = undefined
    this.#failuresInARow = isWhole ? 0 : this.#failuresInARow + 1
  }

  #pauseMs(): number {
    const { refreshIntervalMs, maxAgeMs, longestRetryMs } = this.source
    // Prices must not expire between two refreshes that both succeed.
    const intervalMs = Math.min(refreshIntervalMs, maxAgeMs / 2)
    if (this.#failuresInARow === 0) return intervalMs
    return backoffMs(this.#failuresInARow, SECOND_MS, Math.min(intervalMs, longestRetryMs))
  }
}
