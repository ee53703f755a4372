import { AccountError } from '../core/accounts.js'
import type { Alerts } from '../core/alerts.js'
import type { AccountInfo } from '../kit/account.js'
import { describeError } from '../kit/errors.js'
import { HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { concealer } from '../kit/secrets.js'
import type { Store } from '../kit/store.js'
import { type ChangeParts, planChanges, type Wanted } from './changes.js'
import { applyPatch, patchBetween } from './merge-patch.js'

const KEY_PREFIX = '!account-options:'

/** What the admin API has said of an account. It wins over the configuration. */
type Override = { options: AccountInfo } | { patch: object } | { isDeleted: true }

export interface ProvisionerParts extends ChangeParts {
  readonly alerts: Alerts
  readonly store: Store
  /** Validates an account's options, and loads its plugin's module. */
  readonly parse: (id: string, options: unknown) => Promise<AccountInfo>
}

/** Keeps the running accounts as the configuration and the admin API together describe them. */
export class Provisioner {
  readonly #overrides = new Map<string, Override>()
  #latestChange: Promise<unknown> = Promise.resolve()

  constructor(
    private configured: ReadonlyMap<string, AccountInfo>,
    private readonly parts: ProvisionerParts,
    private readonly log: Logger,
  ) {}

  /** An account that no longer loads must not keep the connector down, since only the API can mend it. */
  async open(): Promise<void> {
    const { accounts, alerts, connector, ledger, store } = this.parts
    for (const [key, value] of await store.range({ prefix: KEY_PREFIX })) {
      this.#overrides.set(key.slice(KEY_PREFIX.length), JSON.parse(value) as Override)
    }
    const overridden = [...this.#overrides.keys()].filter((id) => this.configured.has(id))
    for (const id of overridden) accounts.remove(accounts.get(id))
    if (overridden.length > 0)
      this.log.warn('changes made through the API win over the configuration. accounts=%s', overridden.join(','))

    for (const [id, override] of this.#overrides) {
      try {
        const info = await this.#resolve(id, this.configured)
        if (info === undefined) continue
        ledger.checkAsset(id, info)
        connector.register(id, info)
      } catch (error) {
        alerts.raise(id, '', `the stored account is out of service: ${concealer(override)(describeError(error))}`)
      }
    }
  }

  /** Says whether the account is new. With `mustBeNew`, an existing one is left alone. */
  put(id: string, options: unknown, { mustBeNew = false } = {}): Promise<boolean> {
    return this.#inTurn(async () => {
      const isNew = !this.parts.accounts.exists(id)
      if (mustBeNew && !isNew) throw new AccountError('conflict', `account "${id}" exists already.`)
      const info = await this.parts.parse(id, options)
      await this.#change(id, info, { options: info })
      return isNew
    })
  }

  patch(id: string, patch: object): Promise<void> {
    return this.#inTurn(async () => {
      const info = await this.parts.parse(id, applyPatch(this.parts.accounts.get(id).info, patch))
      const base = this.configured.get(id)
      const override = this.#overrides.get(id)
      // Of a configured account only the difference is kept, so the rest, and its secrets, still come from the file.
      if (base !== undefined && (override === undefined || 'patch' in override))
        await this.#change(id, info, { patch: patchBetween(base, info) })
      else await this.#change(id, info, override && { options: info })
    })
  }

  delete(id: string, isForced: boolean): Promise<void> {
    return this.#inTurn(async () => {
      const { accounts, ledger } = this.parts
      const override = this.#overrides.get(id)
      if (override === undefined || 'isDeleted' in override) accounts.get(id)
      const {
        balance = 0n,
        pendingIncoming = 0n,
        pendingOutgoing = 0n,
        pendingSettlement = 0n,
      } = ledger.statement(id) ?? {}
      if (!isForced && [balance, pendingIncoming, pendingOutgoing, pendingSettlement].some((amount) => amount !== 0n)) {
        throw new HttpError(
          409,
          `account "${id}" has a balance of ${balance}, or money pending. Add ?force=true to delete it.`,
        )
      }
      await this.#change(id, undefined, this.configured.has(id) ? { isDeleted: true } : undefined)
    })
  }

  /** Returns a configured account to what the configuration says. */
  forgetOverride(id: string): Promise<void> {
    return this.#inTurn(async () => {
      const info = this.configured.get(id)
      if (info === undefined) throw new AccountError('unknown', `the configuration has no account "${id}".`)
      await this.#change(id, info, undefined)
    })
  }

  /** Moves to another configuration's accounts, or else stays with the present one's. */
  reconfigure(configured: ReadonlyMap<string, AccountInfo>): Promise<void> {
    return this.#inTurn(async () => {
      const wanted = new Map<string, AccountInfo | undefined>()
      for (const id of new Set([...this.configured.keys(), ...configured.keys()]))
        wanted.set(id, await this.#resolve(id, configured))
      await this.#applyOrUndo(wanted, await planChanges(wanted, this.parts))
      this.configured = configured
    })
  }

  async #resolve(id: string, configured: ReadonlyMap<string, AccountInfo>): Promise<AccountInfo | undefined> {
    const [base, override] = [configured.get(id), this.#overrides.get(id)]
    if (override === undefined) return base
    if ('options' in override) return this.parts.parse(id, override.options)
    return 'patch' in override && base !== undefined
      ? this.parts.parse(id, applyPatch(base, override.patch))
      : undefined
  }

  /** Stored before it takes effect: a token that was replaced must not come back with a restart. */
  async #change(id: string, info: AccountInfo | undefined, override: Override | undefined): Promise<void> {
    if (info !== undefined) this.parts.accounts.checkAddress(id, info)
    const wanted = new Map([[id, info]])
    const apply = await planChanges(wanted, this.parts)
    const previous = this.#overrides.get(id)

    await this.#store(id, override)
    try {
      await this.#applyOrUndo(wanted, apply)
    } catch (error) {
      await this.#store(id, previous)
      throw error
    }
  }

  async #applyOrUndo(wanted: Wanted, apply: () => Promise<void>): Promise<void> {
    const before = new Map([...wanted.keys()].map((id) => [id, this.parts.accounts.find(id)?.info]))
    try {
      await apply()
    } catch (error) {
      await planChanges(before, this.parts)
        .then((undo) => undo())
        .catch((fault: unknown) => this.log.error('could not undo a failed change. error=%s', describeError(fault)))
      throw error
    }
  }

  async #store(id: string, override: Override | undefined): Promise<void> {
    await this.parts.store.batch([[KEY_PREFIX + id, override && JSON.stringify(override)]]).catch(() => {
      throw new HttpError(503, 'the store is failing; nothing was changed.')
    })
    if (override === undefined) this.#overrides.delete(id)
    else this.#overrides.set(id, override)
  }

  #inTurn<T>(change: () => Promise<T>): Promise<T> {
    const result = this.#latestChange.then(change)
    this.#latestChange = result.catch(() => undefined)
    return result
  }
}
