import { hash } from 'node:crypto'
import type { Account } from '../core/account.js'
import { schedule, unschedule } from '../core/agenda.js'
import { describeError } from '../kit/errors.js'
import { HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { type Records, Table, type Transaction } from '../ledger/records.js'

/** An amount of an account's asset at any scale, as IL-RFC 38 has it. */
export interface Quantity {
  readonly amount: bigint
  readonly scale: number
}

const CREDITED = new Table<Quantity & { sweptAtMs?: number | undefined }>('!credited:', ['amount'])
/** What an account has paid that is still less than its smallest unit. */
const CARRIED = new Table<Quantity & { assetCode: string }>('!carried:', ['amount'])

const atScale = ({ amount, scale }: Quantity, finer: number): bigint => amount * 10n ** BigInt(finer - scale)

function isSameAmount(a: Quantity, b: Quantity): boolean {
  const scale = Math.max(a.scale, b.scale)
  return atScale(a, scale) === atScale(b, scale)
}

/** Rounded down. */
export const convert = (quantity: Quantity, scale: number): bigint =>
  scale >= quantity.scale ? atScale(quantity, scale) : quantity.amount / 10n ** BigInt(quantity.scale - scale)

export interface Creditee {
  readonly accountId: string
  readonly assetCode: string
  readonly assetScale: number
}

/** Books what an account has paid us, or with a negative amount takes that back. Gives the change in whole units. */
export function credit(
  transaction: Transaction,
  account: Creditee,
  quantity: Quantity,
  details: Record<string, string>,
): bigint {
  const { accountId, assetCode, assetScale } = account
  const stored = transaction.get(CARRIED, accountId)
  const carried = stored?.assetCode === assetCode ? stored : { amount: 0n, scale: 0 }
  const scale = Math.max(assetScale, quantity.scale, carried.scale)
  const total = atScale(quantity, scale) + atScale(carried, scale)
  const unit = 10n ** BigInt(scale - assetScale)
  const rest = ((total % unit) + unit) % unit
  const units = (total - rest) / unit

  if (rest === 0n) transaction.delete(CARRIED, accountId)
  else transaction.put(CARRIED, accountId, { amount: rest, scale, assetCode })
  if (units !== 0n)
    transaction.post({
      accountId,
      against: 'settlement',
      amount: -units,
      history: { direction: 'incoming', ...details },
    })
  return units
}

/** Incoming settlements that come with an id, and may come again. */
export class Credits {
  constructor(
    private readonly records: Records,
    private readonly log: Logger,
  ) {}

  /**
   * Resolves once it is stored, by this call or an earlier one. The id is kept for `keptMs` after the latest call.
   * Without that it is kept for good, since a plugin may go through its ledger's whole history again at any time.
   */
  async creditOnce(account: Account, id: string, quantity: Quantity, keptMs?: number): Promise<void> {
    const key = `${account.id}:${hash('sha256', id, 'base64url')}`
    const units = await this.records.transact((transaction) => {
      const earlier = transaction.get(CREDITED, key)
      if (earlier !== undefined && !isSameAmount(earlier, quantity))
        throw new HttpError(409, 'this key has been used for another amount.')
      if (earlier !== undefined && keptMs === undefined) return 0n

      const sweptAtMs = keptMs === undefined ? undefined : Date.now() + keptMs
      transaction.put(CREDITED, key, { ...quantity, sweptAtMs })
      if (earlier?.sweptAtMs !== undefined) unschedule(transaction, earlier.sweptAtMs, CREDITED, key)
      if (sweptAtMs !== undefined) schedule(transaction, sweptAtMs, CREDITED, key)
      if (earlier !== undefined) return 0n
      return credit(transaction, { ...account.info, accountId: account.id }, quantity, { reference: id.slice(0, 128) })
    })
    this.announce(account, units)
  }

  /** Tells the account's middlewares, which can no longer refuse. */
  announce(account: Account | undefined, units: bigint): void {
    if (account === undefined || units <= 0n) return
    Promise.resolve(units)
      .then(account.handlers.creditedMoney)
      .catch((error: unknown) => this.log.warn('a middleware failed on a settlement. error=%s', describeError(error)))
  }
}
