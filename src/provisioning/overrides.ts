import type { AccountInfo } from '../kit/account.js'
import { HttpError } from '../kit/http.js'
import { isPlainMap } from '../kit/json.js'
import type { Store } from '../kit/store.js'

export const OVERRIDE_PREFIX = '!account-options:'

/** What the admin API has said of an account. It wins over the configuration. */
export type Override = { options: AccountInfo | null } | { patch: object } | { isDeleted: true }

/** A damaged record stands for options that do not load: the configured token may be one that it had replaced. */
function read(text: string): Override {
  try {
    const record: unknown = JSON.parse(text)
    if (isPlainMap(record) && ['options', 'patch', 'isDeleted'].some((key) => key in record)) return record as Override
  } catch {
    // The parser's message would quote the record, secrets and all.
  }
  return { options: null }
}

/** The stored overrides, by account id. */
export class Overrides {
  readonly #overrides = new Map<string, Override>()

  constructor(private readonly store: Store) {}

  async open(): Promise<void> {
    for (const [key, value] of await this.store.range({ prefix: OVERRIDE_PREFIX }))
      this.#overrides.set(key.slice(OVERRIDE_PREFIX.length), read(value))
  }

  /** Takes what is stored now, and says whether that is news. */
  async refresh(id: string): Promise<boolean> {
    const text = await this.store.get(OVERRIDE_PREFIX + id)
    if (text === JSON.stringify(this.get(id))) return false
    if (text === undefined) this.#overrides.delete(id)
    else this.#overrides.set(id, read(text))
    return true
  }

  ids(): string[] {
    return [...this.#overrides.keys()]
  }

  get(id: string): Override | undefined {
    return this.#overrides.get(id)
  }

  async set(id: string, override: Override | undefined): Promise<void> {
    if (!(await this.#write(id, override))) {
      // A write that reports failure may have landed all the same.
      const isRestored = await this.#write(id, this.get(id))
      const outcome = isRestored ? 'nothing was changed.' : 'the account is as it was, but check it after a restart.'
      throw new HttpError(503, `the store is failing; ${outcome}`)
    }
    if (override === undefined) this.#overrides.delete(id)
    else this.#overrides.set(id, override)
  }

  async #write(id: string, override: Override | undefined): Promise<boolean> {
    try {
      await this.store.batch([[OVERRIDE_PREFIX + id, override && JSON.stringify(override)]])
      return true
    } catch {
      return false
    }
  }
}
