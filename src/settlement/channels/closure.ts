import type { Ledger } from '../../ledger/ledger.js'
import type { Transaction } from '../../ledger/records.js'
import { convert, credit } from '../credits.js'
import { type Channel, channelIn, putChannel, retireChannel } from './channel.js'

export interface Correction {
  /** Booked as settled and never paid, or if negative, paid and never booked. In the token's units. */
  readonly unpaid: bigint
  /** False if the account is now in another asset, so that its balance could not be corrected. */
  readonly isBooked: boolean
}

/**
 * Closes our record of a channel by what the chain finally paid. Both sides do the same, so their books agree even
 * if a claim was lost, or was credited and never redeemed: that amount is simply owed again.
 */
export function recordClosure(
  transaction: Transaction,
  ledger: Ledger,
  key: string,
  redeemed: bigint,
): Correction | undefined {
  const channel = channelIn(transaction, key)
  if (channel.state === 'closed') return undefined
  const { accountId, channelId, direction, booked, claimed, tokenScale: scale } = channel
  // An outstanding claim that was paid is its own settlement's to book.
  const isClaimPaid = channel.settlementId !== undefined && redeemed >= claimed
  const unpaid = (isClaimPaid ? claimed : booked) - redeemed
  const closed: Channel = isClaimPaid
    ? { ...channel, redeemed, claimed }
    : { ...channel, redeemed, booked: redeemed, settlementId: undefined }
  retireChannel(transaction, closed)
  if (unpaid === 0n) return undefined

  const statement = ledger.statement(accountId)
  if (statement?.assetCode !== channel.assetCode || statement.assetScale !== channel.assetScale)
    return { unpaid, isBooked: false }
  const details = { channelId, outcome: 'corrected at close' }
  if (direction === 'incoming') credit(transaction, channel, { amount: -unpaid, scale }, details)
  else {
    const amount = -convert({ amount: unpaid, scale }, channel.assetScale)
    transaction.post({ accountId, against: 'settlement', amount, history: { direction, ...details } })
  }
  return { unpaid, isBooked: true }
}

/** Notes what the chain shows of a channel that has not closed for good. */
export function recordSighting(
  transaction: Transaction,
  key: string,
  seen: Pick<Channel, 'deposit' | 'redeemed'>,
  isOpen: boolean,
): Channel {
  const stored = channelIn(transaction, key)
  if (stored.state === 'closed') return stored
  const state = !isOpen ? 'closing' : stored.state === 'opening' ? 'open' : stored.state
  if (state === stored.state && seen.deposit === stored.deposit && seen.redeemed === stored.redeemed) return stored
  const channel: Channel = { ...stored, ...seen, state }
  putChannel(transaction, channel)
  return channel
}
