import type { Account } from '../core/account.js'
import type { Change } from '../ledger/records.js'

export interface Order {
  /** The same for every attempt, also after a restart. */
  readonly id: string
  readonly amount: bigint
  /** For a change that commits to paying. It throws once another leader may have taken the settlement up. */
  readonly fence: Change<void>
  /** Books the settlement as paid, in one write with the change. If the change throws, nothing is booked. */
  readonly book: (change?: Change<void>) => Promise<void>
}

/** A way to pay an account that may be asked any number of times for one settlement, and pays it once. */
export interface Method {
  /** Stored with the settlement, since only the same method may be asked again. */
  readonly name: string
  /** In the account's units: the least that it can pay. `undefined` while it cannot begin a settlement. */
  readonly unit: bigint | undefined
  /** For an account that has no `settleThreshold`. */
  readonly threshold?: bigint | undefined
  /** Ends by calling `book`, or else rejects and is asked again. */
  pay(order: Order): Promise<void>
}

export type MethodFinder = (account: Account) => Method | undefined

/** How many of the account's units make one of the ledger's, or one if the account's are the larger. */
export const unitFor = ({ info }: Account, ledgerScale: number): bigint =>
  10n ** BigInt(Math.max(0, info.assetScale - ledgerScale))

/** For a plugin that has `sendSettlement`. */
export const pluginMethod: MethodFinder = (account) => {
  const { plugin } = account.link
  if (plugin.sendSettlement === undefined) return undefined
  return {
    name: `plugin ${account.pluginName}`,
    unit: account.link.isInService() ? unitFor(account, plugin.settlementScale ?? Infinity) : undefined,
    async pay({ id, amount, book }) {
      await account.link.pay({ id, amount: amount.toString() })
      await book()
    },
  }
}
