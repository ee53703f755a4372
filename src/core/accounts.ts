import { EventEmitter } from 'node:events'
import type { AccountInfo } from '../kit/account.js'
import { isAddress } from '../kit/address.js'
import type { AccountDirectory } from '../kit/backend.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import type { Plugin } from '../kit/plugin.js'
import { childAddress } from '../routing/route.js'
import type { Account } from './account.js'

/** The accounts are not as the request assumes. */
export class AccountError extends Error {
  override readonly name = 'AccountError'

  constructor(
    readonly reason: 'unknown' | 'conflict',
    message: string,
  ) {
    super(message)
  }
}

interface Events {
  add: [accountId: string, plugin: Plugin]
  remove: [accountId: string, plugin: Plugin]
  /** The account takes packets, as of now or under changed options. */
  attach: [account: Account]
  /** No more packets are to be routed to the account. */
  detach: [account: Account]
  address: [ownAddress: string]
  /** The link has come up, or gone down. */
  link: [account: Account, isConnected: boolean]
}

/** Who we have accounts with, and our own address. Backends get this object, so it keeps ilp-connector's names. */
export class Accounts extends EventEmitter<Events> implements AccountDirectory {
  /** Empty until the parent has assigned one. */
  ownAddress = ''
  readonly #accounts = new Map<string, Account>()
  readonly #childBySegment = new Map<string, string>()

  constructor(private readonly log?: Logger) {
    super()
  }

  find(accountId: string): Account | undefined {
    return this.#accounts.get(accountId)
  }

  get(accountId: string): Account {
    const account = this.#accounts.get(accountId)
    if (account === undefined) throw new AccountError('unknown', `unknown account id. accountId=${accountId}`)
    return account
  }

  all(): Account[] {
    return [...this.#accounts.values()]
  }

  /** Throws for an account that holds wallets' money, which has to stay as the wallets have it. */
  checkNotHosted(accountId: string): void {
    if (!this.find(accountId)?.isHosted) return
    throw new AccountError(
      'conflict',
      `account "${accountId}" holds the money of wallets, and changes only through them.`,
    )
  }

  /** Throws if the account's id or address is taken or unusable. */
  checkVacancy(accountId: string, info: AccountInfo): void {
    if (this.exists(accountId)) throw new AccountError('conflict', `account "${accountId}" exists already.`)
    this.checkAddresses(new Map([[accountId, info]]))
  }

  /** Throws unless every child would have an address of its own once these accounts have changed or gone. */
  checkAddresses(changes: ReadonlyMap<string, AccountInfo | undefined>): void {
    const claims = new Map<string, string>()
    for (const [accountId, info] of changes) {
      if (info?.relation !== 'child') continue
      const segment = info.ilpAddressSegment ?? accountId
      const holder = this.#childBySegment.get(segment)
      const rival = holder === undefined || changes.has(holder) ? claims.get(segment) : holder
      if (rival !== undefined) {
        throw new AccountError('conflict', `account "${accountId}" would have the same address as "${rival}".`)
      }
      if (this.ownAddress !== '' && !isAddress(childAddress(this.ownAddress, accountId, info))) {
        throw new AccountError('conflict', `account "${accountId}" would not have a valid ILP address.`)
      }
      claims.set(segment, accountId)
    }
  }

  add(account: Account): void {
    const { id, info } = account
    this.#accounts.set(id, account)
    if (info.relation === 'child') this.#childBySegment.set(info.ilpAddressSegment ?? id, id)
    this.#announce('add', id, account.link.plugin)
  }

  remove({ id, info, link }: Account): void {
    this.#accounts.delete(id)
    this.#freeAddress(id, info)
    this.#announce('remove', id, link.plugin)
  }

  change(account: Account, info: AccountInfo): void {
    const { id, info: previous, link } = account
    this.#freeAddress(id, previous)
    if (info.relation === 'child') this.#childBySegment.set(info.ilpAddressSegment ?? id, id)
    account.setInfo(info)
    // That is how a backend learns of an asset that it has to price.
    if (info.assetCode !== previous.assetCode)
      for (const event of ['remove', 'add'] as const) this.#announce(event, id, link.plugin)
  }

  getAccountIds(): string[] {
    return [...this.#accounts.keys()]
  }

  exists(accountId: string): boolean {
    return this.#accounts.has(accountId)
  }

  getInfo(accountId: string): AccountInfo {
    return this.get(accountId).info
  }

  getAssetCode(accountId: string): string | undefined {
    return this.find(accountId)?.info.assetCode
  }

  getPlugin(accountId: string): Plugin {
    return this.get(accountId).link.plugin
  }

  getOwnAddress(): string {
    return this.ownAddress === '' ? 'unknown' : this.ownAddress
  }

  getChildAddress(accountId: string): string {
    const info = this.getInfo(accountId)
    if (info.relation !== 'child') throw new Error(`only a child has an address under ours. accountId=${accountId}`)
    return childAddress(this.getOwnAddress(), accountId, info)
  }

  /** When several accounts change together, another may have moved in already. */
  #freeAddress(accountId: string, { ilpAddressSegment = accountId }: AccountInfo): void {
    if (this.#childBySegment.get(ilpAddressSegment) === accountId) this.#childBySegment.delete(ilpAddressSegment)
  }

  /** Like `emit`, but a backend's listener that throws neither undoes the change nor keeps it from the others. */
  #announce(event: 'add' | 'remove', accountId: string, plugin: Plugin): void {
    for (const listener of this.rawListeners(event)) {
      try {
        listener.call(this, accountId, plugin)
      } catch (error) {
        this.log?.error('a listener for "%s" failed. accountId=%s error=%s', event, accountId, describeError(error))
      }
    }
  }
}
