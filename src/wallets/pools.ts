import type { Account } from '../core/account.js'
import { AccountError, type Accounts } from '../core/accounts.js'
import type { Connector } from '../core/connector.js'
import { HostedPlugin } from '../core/hosted-plugin.js'
import type { AccountInfo, Asset } from '../kit/account.js'
import type { Prepare } from '../kit/prepare.js'
import type { Reply } from '../kit/reply.js'
import { Turns } from '../kit/turns.js'
import { type Records, Table } from '../ledger/records.js'
import { assetOf, poolId } from './wallet.js'

export const POOLS = new Table<Asset>('!wallet-pool:')

/** One account for each asset that wallets are in. That is all the core sees of them, however many there are. */
export class Pools {
  readonly #turns = new Turns()

  constructor(
    private readonly parts: { readonly accounts: Accounts; readonly connector: Connector; readonly records: Records },
    private readonly receive: (asset: Asset, prepare: Prepare) => Promise<Reply>,
  ) {}

  /** Says whether there are any. */
  async registerStored(): Promise<boolean> {
    const stored = await this.parts.records.list(POOLS)
    for (const [id, asset] of stored) this.parts.connector.register(id, this.#accountInfo(asset))
    return stored.length > 0
  }

  /** Takes over a pool that another instance has made. */
  async follow(id: string): Promise<void> {
    const asset = this.parts.accounts.exists(id) ? undefined : await this.parts.records.read(POOLS, id)
    if (asset !== undefined) await this.ensure(asset)
  }

  async ensure(asset: Asset): Promise<void> {
    const { accounts, connector, records } = this.parts
    const id = poolId(asset)
    await this.#turns.take(id, async () => {
      if (!accounts.exists(id)) await connector.addInBackground(id, this.#accountInfo(asset), undefined)
      this.account(asset)
      await records.transact((transaction) => transaction.get(POOLS, id) ?? transaction.put(POOLS, id, assetOf(asset)))
    })
  }

  account(asset: Asset): Account {
    const account = this.parts.accounts.get(poolId(asset))
    if (account.isHosted) return account
    throw new AccountError('conflict', `wallets need the account id "${account.id}". Give that account another.`)
  }

  /** The asset of the pool that an ILP address is under, if it is under one. */
  assetAt(address: string): Asset | undefined {
    const { accounts } = this.parts
    if (!address.startsWith(`${accounts.ownAddress}.`)) return undefined
    const [id = ''] = address.slice(accounts.ownAddress.length + 1).split('.', 1)
    const account = accounts.find(id)
    return account?.isHosted ? assetOf(account.info) : undefined
  }

  #accountInfo(asset: Asset): AccountInfo {
    const own = assetOf(asset)
    return { ...own, relation: 'child', plugin: new HostedPlugin((prepare) => this.receive(own, prepare)) }
  }
}
