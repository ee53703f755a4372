import { isDeepStrictEqual } from 'node:util'
import { AccountError } from '../core/accounts.js'
import type { Alerts } from '../core/alerts.js'
import { SHUTTING_DOWN } from '../core/gate.js'
import { checkListeningPorts, listeningPort } from '../core/listening-ports.js'
import { waitAtMost } from '../kit/waiting.js'
import type { AccountInfo } from '../kit/account.js'
import { describeError } from '../kit/errors.js'
import { HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { InvalidOptionsError } from '../kit/options.js'
import { concealer } from '../kit/secrets.js'
import type { Store } from '../kit/store.js'
import { LedgerError } from '../ledger/ledger.js'
import { type ChangeParts, planChanges, type Wanted } from './changes.js'
import { applyPatch, patchBetween } from './merge-patch.js'
import { type Override, Overrides } from './overrides.js'

const STOP_PATIENCE_MS = 5000

export interface ProvisionerParts extends ChangeParts {
  readonly alerts: Alerts
  readonly store: Store
  /** Validates an account's options, and loads its plugin's module. */
  readonly parse: (id: string, options: unknown) => Promise<AccountInfo>
}

/** Whatever is not the connector's own complaint comes from a plugin or a middleware, and may quote a secret. */
function explained(error: unknown, wanted: Wanted): unknown {
  if ([HttpError, InvalidOptionsError, AccountError, LedgerError].some((kind) => error instanceof kind)) return error
  const conceal = concealer([...wanted.values()])
  return new HttpError(502, `the account could not be started: ${conceal(describeError(error))}`)
}

/** Keeps the running accounts as the configuration and the admin API together describe them. */
export class Provisioner {
  readonly #overrides: Overrides
  /** For the stored accounts that are out of service. */
  readonly #alertIds = new Map<string, number>()
  #latestChange: Promise<unknown> = Promise.resolve()

  constructor(
    private configured: ReadonlyMap<string, AccountInfo>,
    private readonly parts: ProvisionerParts,
    private readonly log: Logger,
  ) {
    this.#overrides = new Overrides(parts.store)
  }

  /** An account that no longer loads must not keep the connector down, since only the API can mend it. */
  async open(): Promise<void> {
    const { accounts, connector, ledger } = this.parts
    await this.#overrides.open()
    for (const id of this.#overrides.ids()) if (this.configured.has(id)) accounts.remove(accounts.get(id))
    this.#warnOfOverrides()

    const takenPorts = new Set(accounts.all().map(({ info }) => listeningPort(info)))
    for (const id of this.#overrides.ids()) {
      const base = this.configured.get(id)
      try {
        const info = await this.#resolve(id, this.configured)
        if (info === undefined) continue
        ledger.checkAsset(id, info)
        const port = listeningPort(info)
        // A port that the configuration names is its to mend, and stops the start like any other.
        if (port !== undefined && port !== (base && listeningPort(base))) {
          if (takenPorts.has(port)) throw new Error(`port ${port} belongs to another account.`)
          const faults = await checkListeningPorts([[id, info]])
          if (faults.length > 0) throw new InvalidOptionsError(faults)
        }
        connector.register(id, info)
        takenPorts.add(port)
      } catch (error) {
        this.#markOutOfService(id, error)
      }
    }
  }

  /** Lets a change that is under way finish while the store is still open. */
  async stop(): Promise<void> {
    await waitAtMost(STOP_PATIENCE_MS, this.#latestChange)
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
      this.parts.accounts.checkNotHosted(id)
      const info = await this.parts.parse(id, applyPatch(this.parts.accounts.get(id).info, patch))
      const base = this.configured.get(id)
      const override = this.#overrides.get(id)
      // Of a configured account only the difference is kept, so the rest, and its secrets, still come from the file.
      if (base !== undefined && (override === undefined || 'patch' in override)) {
        const difference = patchBetween(base, info)
        await this.#change(id, info, Object.keys(difference).length > 0 ? { patch: difference } : undefined)
      } else await this.#change(id, info, override && { options: info })
    })
  }

  delete(id: string, isForced: boolean): Promise<void> {
    return this.#inTurn(async () => {
      const override = this.#overrides.get(id)
      if (override === undefined || 'isDeleted' in override) this.parts.accounts.get(id)
      const tombstone = this.configured.has(id) ? ({ isDeleted: true } as const) : undefined
      await this.#change(id, undefined, tombstone, isForced ? undefined : () => this.#checkEmpty(id))
    })
  }

  /** Takes over what another instance has stored for the account. Rejects only if the store cannot be read. */
  follow(id: string): Promise<void> {
    return this.#inTurn(async () => {
      if (!(await this.#overrides.refresh(id))) return
      try {
        const wanted = new Map([[id, await this.#resolve(id, this.configured)]])
        await this.#applyOrUndo(wanted, await this.#plan(wanted))
      } catch (error) {
        // The old options may hold a token that has been replaced.
        const removal = new Map([[id, undefined]])
        await this.#plan(removal)
          .then((remove) => remove())
          .catch(() => undefined)
        this.#markOutOfService(id, error)
      }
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
      for (const id of new Set([...this.configured.keys(), ...configured.keys()])) {
        const override = this.#overrides.get(id)
        const isSame = isDeepStrictEqual(this.configured.get(id), configured.get(id))
        // An override that does not load must not hold up a file that has no bearing on it.
        if (override !== undefined && (isSame || !('patch' in override))) continue
        wanted.set(id, await this.#resolve(id, configured))
      }
      await this.#applyOrUndo(wanted, await this.#plan(wanted))
      this.configured = configured
      this.#warnOfOverrides()
    })
  }

  #markOutOfService(id: string, error: unknown): void {
    const reason = concealer([this.configured.get(id), this.#overrides.get(id)])(describeError(error))
    this.#alertIds.set(id, this.parts.alerts.raise(id, '', `the stored account is out of service: ${reason}`))
  }

  #warnOfOverrides(): void {
    const ids = this.#overrides.ids().filter((id) => this.configured.has(id))
    if (ids.length > 0)
      this.log.warn('changes made through the API win over the configuration. accounts=%s', ids.join(','))
  }

  #checkEmpty(id: string): void {
    const statement = this.parts.ledger.statement(id)
    if (statement === undefined) return
    const { balance, pendingIncoming, pendingOutgoing, pendingSettlement } = statement
    if ([balance, pendingIncoming, pendingOutgoing, pendingSettlement].every((amount) => amount === 0n)) return
    throw new HttpError(
      409,
      `account "${id}" has a balance of ${balance}, or money pending. Add ?force=true to delete it.`,
    )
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
  async #change(
    id: string,
    info: AccountInfo | undefined,
    override: Override | undefined,
    check?: () => void,
  ): Promise<void> {
    check?.()
    const wanted = new Map([[id, info]])
    const apply = await this.#plan(wanted)
    const previous = this.#overrides.get(id)

    await this.#overrides.set(id, override)
    try {
      // Packets went on moving while the store was writing.
      check?.()
      await this.#applyOrUndo(wanted, apply)
    } catch (error) {
      await this.#overrides.set(id, previous)
      throw error
    }
  }

  #plan(wanted: Wanted): Promise<() => Promise<void>> {
    return planChanges(wanted, this.parts).catch((error: unknown) => {
      throw explained(error, wanted)
    })
  }

  async #applyOrUndo(wanted: Wanted, apply: () => Promise<void>): Promise<void> {
    const { accounts, alerts } = this.parts
    const before = new Map([...wanted.keys()].map((id) => [id, accounts.find(id)?.info]))
    try {
      await apply()
    } catch (error) {
      try {
        const undo = await planChanges(before, this.parts)
        await undo()
      } catch (fault) {
        this.log.error('could not undo a failed change. error=%s', describeError(explained(fault, before)))
      }
      throw explained(error, wanted)
    }
    for (const [id, alertId] of this.#alertIds) if (wanted.has(id) && this.#alertIds.delete(id)) alerts.dismiss(alertId)
  }

  #inTurn<T>(change: () => Promise<T>): Promise<T> {
    const result = this.#latestChange.then(() => {
      if (this.parts.connector.isStopping) throw new HttpError(503, SHUTTING_DOWN.message)
      return change()
    })
    this.#latestChange = result.catch(() => undefined)
    return result
  }
}
