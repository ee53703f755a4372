import type { BasePlugin, Plugin, PluginServices } from '../../src/kit/index.js'
import type { Receipt } from './inbox.js'
import type { Lifetime } from './lifetime.js'

/** An account's unit and the ledger's, each as a number of whichever is the smaller. */
export interface Units {
  readonly account: bigint
  readonly ledger: bigint
}

export function unitsOf(accountScale: number, ledgerScale: number): Units {
  const finest = Math.max(accountScale, ledgerScale)
  return { account: 10n ** BigInt(finest - accountScale), ledger: 10n ** BigInt(finest - ledgerScale) }
}

/** What a role gets from the plugin. */
export interface RoleParts {
  readonly services: PluginServices
  readonly lifetime: Lifetime
  readonly units: Units
  readonly paysOncePerId: boolean
  readonly detailsFor: (userId: string) => Promise<unknown>
  /** The amount is in the ledger's units. */
  readonly pay: (details: unknown, amount: bigint, id: string) => Promise<void>
}

/** Who is at the other end: one peer, or many users. */
export interface Role {
  readonly link: BasePlugin & Pick<Plugin, 'endpoint' | 'getAdminInfo'>
  isUser(userId: string): Promise<boolean>
  /** Enters a payment in the role's own books. It may be given the latest one again. */
  credit?(receipt: Receipt): Promise<void>
  sendMoney(amount: bigint): Promise<void>
  administer?(request: object): Promise<object>
}

export const notSent = (message: string): Error => Object.assign(new Error(message), { isNotSent: true })

/** The options that belong to a link. The others are the subclass's, and none of our business. */
export const pick = (options: object, shape: object): Record<string, unknown> =>
  Object.fromEntries(Object.entries(options).filter(([key]) => Object.hasOwn(shape, key)))
