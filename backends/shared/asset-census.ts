import type { BackendServices } from '../../src/kit/index.js'

/** Follows which assets the accounts hold, at a constant cost for each account that comes or goes. */
export class AssetCensus {
  readonly #services: BackendServices
  readonly #onChange: () => void
  // A removed account can no longer be asked for its asset.
  readonly #assetOfAccount = new Map<string, string>()
  readonly #accountsInAsset = new Map<string, number>()
  #announcement: NodeJS.Immediate | undefined

  constructor(services: BackendServices, onChange: () => void) {
    this.#services = services
    this.#onChange = onChange
  }

  get assetCodes(): string[] {
    return [...this.#accountsInAsset.keys()]
  }

  start(): void {
    this.stop()
    const { accounts } = this.#services
    for (const accountId of accounts.getAccountIds()) this.#add(accountId)
    accounts.on('add', this.#add)
    accounts.on('remove', this.#remove)
  }

  stop(): void {
    this.#services.accounts.removeListener('add', this.#add)
    this.#services.accounts.removeListener('remove', this.#remove)
    clearImmediate(this.#announcement)
    this.#announcement = undefined
    this.#assetOfAccount.clear()
    this.#accountsInAsset.clear()
  }

  readonly #add = (accountId: string): void => {
    const { assetCode } = this.#services.getInfo(accountId)
    this.#assetOfAccount.set(accountId, assetCode)
    this.#count(assetCode, 1)
  }

  readonly #remove = (accountId: string): void => {
    const assetCode = this.#assetOfAccount.get(accountId)
    if (assetCode === undefined) return
    this.#assetOfAccount.delete(accountId)
    this.#count(assetCode, -1)
  }

  #count(assetCode: string, change: 1 | -1): void {
    const before = this.#accountsInAsset.get(assetCode) ?? 0
    const after = before + change
    if (after === 0) this.#accountsInAsset.delete(assetCode)
    else this.#accountsInAsset.set(assetCode, after)
    if (before > 0 && after > 0) return

    // One announcement for a burst of accounts, so that their assets share one request.
    this.#announcement ??= setImmediate(() => {
      this.#announcement = undefined
      this.#onChange()
    })
  }
}
