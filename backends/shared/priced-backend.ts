import { type Asset, type Backend, type BackendServices, type Quote, Rate, Refusal } from '../../src/kit/index.js'
import { ONE } from './rate-table.js'

/** How many units of an asset one unit of the backend's base buys. */
export interface Price {
  readonly unitsPerBase: Rate
  readonly validUntilMs: number
}

export function fixedPrice(unitsPerBase: Rate): Price {
  return { unitsPerBase, validUntilMs: Infinity }
}

export const PAR = fixedPrice(ONE)

export function notListed(assetCode: string): Refusal {
  return new Refusal('F00', `no rate available. currency=${assetCode}`)
}

export function unavailable(assetCode: string, cause: string): Refusal {
  return new Refusal('T00', `no current rate: ${cause}. currency=${assetCode}`)
}

/** Quotes any pair from the prices of its two assets. A subclass says where prices come from. */
export abstract class PricedBackend implements Backend {
  readonly #afterSpread: Rate

  protected constructor(
    spread: number,
    protected readonly services: BackendServices,
  ) {
    this.#afterSpread = Rate.afterSpread(spread)
  }

  protected abstract priceOf(assetCode: string): Price | Refusal

  connect(): Promise<void> {
    return Promise.resolve()
  }

  quote(source: Asset, destination: Asset): Quote | Refusal {
    const sameAsset = source.assetCode === destination.assetCode
    const from = sameAsset ? PAR : this.priceOf(source.assetCode)
    if (from instanceof Refusal) return from
    const to = sameAsset ? PAR : this.priceOf(destination.assetCode)
    if (to instanceof Refusal) return to

    return {
      rate: to.unitsPerBase
        .dividedBy(from.unitsPerBase)
        .times(this.#afterSpread)
        .shiftedBy(destination.assetScale - source.assetScale),
      validUntilMs: Math.min(from.validUntilMs, to.validUntilMs),
    }
  }

  getRate(sourceAccount: string, destinationAccount: string): Promise<number> {
    return new Promise((resolve) => {
      const quote = this.quote(this.services.getInfo(sourceAccount), this.services.getInfo(destinationAccount))
      if (quote instanceof Refusal) throw quote.toError()
      resolve(quote.rate.toNumber())
    })
  }

  problems(): string[] {
    const { accounts, getInfo } = this.services
    const assetCodes = new Set(accounts.getAccountIds().map((accountId) => getInfo(accountId).assetCode))
    if (assetCodes.size < 2) return []
    return [...assetCodes]
      .map((assetCode) => this.priceOf(assetCode))
      .filter((price) => price instanceof Refusal)
      .map((refusal) => refusal.message)
  }
}
