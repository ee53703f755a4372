import type { Account } from '../../core/account.js'
import type { Deadlines } from '../../kit/deadlines.js'
import { HttpError } from '../../kit/http.js'
import type { Turns } from '../../kit/turns.js'
import type { Records, Transaction } from '../../ledger/records.js'
import { convert } from '../credits.js'
import { sendMessage } from '../messages.js'
import { type Method, type Order, unitFor } from '../method.js'
import type { OpenSettlement } from '../open-settlements.js'
import type { Outcome } from '../settlements.js'
import type { Chain } from './chain.js'
import { type Channel, channelIn, currentChannel, keyOf, putChannel } from './channel.js'
import { depositFor, type Funding } from './funding.js'
import { decode, encode, RECEIPT } from './protocol.js'

export interface PayerParts {
  readonly deadlines: Deadlines
  readonly funding: Funding
  readonly records: Records
  /** By account. */
  readonly turns: Turns
}

/** Notes the operator's finding on a settlement whose claim is outstanding. The channel's close checks it. */
export function resolveClaim(transaction: Transaction, { id, accountId, via }: OpenSettlement, outcome: Outcome): void {
  const channel = via === undefined ? undefined : currentChannel(transaction, accountId)
  if (channel?.settlementId !== id) return
  if (outcome === 'not-sent' && channel.redeemed >= channel.claimed)
    throw new HttpError(409, `the chain has paid it, in the channel ${channel.channelId}.`)
  putChannel(transaction, {
    ...channel,
    // A higher claim would include this one, whether or not the payee has it.
    state: channel.state === 'closed' ? 'closed' : 'closing',
    booked: outcome === 'sent' ? channel.claimed : channel.booked,
    settlementId: undefined,
  })
}

/**
 * Pays with claims. One claim at a time is outstanding, and it is sent until the payee acknowledges it or its
 * channel has closed. Only then is it known whether the claim was paid, or its settlement needs another.
 */
export class Payer {
  constructor(private readonly parts: PayerParts) {}

  methodFor(chain: Chain, account: Account): Method {
    const name = `channel ${chain.id}`
    const pay = (order: Order): Promise<void> => this.#pay(chain, account, order)
    if (chain.terms === undefined) return { name, unit: undefined, pay }

    const { scale } = chain.terms
    const unit = account.link.isInService() ? unitFor(account, scale) : undefined
    // A threshold is the balance below which to settle, and we settle on reaching the amount.
    const finest = Math.max(scale, account.info.assetScale)
    const justShort = { amount: convert({ amount: chain.threshold, scale }, finest) - 1n, scale: finest }
    return { name, unit, pay, threshold: -convert(justShort, account.info.assetScale) }
  }

  async #pay(chain: Chain, account: Account, order: Order): Promise<void> {
    const channel = await this.parts.turns.take(account.id, () => this.#claimFor(chain, account, order))
    if (channel.redeemed < channel.claimed) await this.#present(account, channel)

    await order.book((transaction) => {
      const stored = channelIn(transaction, keyOf(channel))
      if (stored.settlementId !== order.id) throw new Error('the channel closed before the claim was redeemed.')
      putChannel(transaction, { ...stored, booked: stored.claimed, settlementId: undefined })
    })
  }

  /** Gives the channel with this settlement's claim stored on it. */
  async #claimFor(chain: Chain, account: Account, { id, amount, fence }: Order): Promise<Channel> {
    const { funding, records } = this.parts
    const latest = await records.transact((transaction) => currentChannel(transaction, account.id))
    if (latest?.settlementId === id) return latest
    if (latest?.settlementId !== undefined) throw new Error('an earlier claim has not been acknowledged yet.')

    let channel = await funding.channelFor(chain, account, chain.options.settlementOptions.maxOpeningsPerDay)
    const total = channel.claimed + convert({ amount, scale: account.info.assetScale }, channel.tokenScale)
    if (channel.deposit < total) channel = await funding.fund(chain, channel, depositFor(chain, channel, total), total)
    if (channel.deposit < total) throw new Error('the deposit does not cover the claim yet.')

    const signature = await chain.provider.sign(channel.channelId, total)
    return records.transact((transaction: Transaction) => {
      fence(transaction)
      const stored = channelIn(transaction, keyOf(channel))
      if (stored.state !== 'open' || stored.claimed !== channel.claimed) throw new Error('the channel is closing.')
      const claimed = { ...stored, claimed: total, signature, settlementId: id }
      putChannel(transaction, claimed)
      return claimed
    })
  }

  async #present(account: Account, { chainId, channelId, claimed, signature }: Channel): Promise<void> {
    const claim = { type: 'channel.claim', chainId, channelId, amount: claimed, signature }
    const reply = await sendMessage(account, encode(claim), this.parts.deadlines)
    if ((decode(RECEIPT, reply.data)?.credited ?? 0n) >= claimed) return
    const reason =
      reply.kind === 'fulfill' ? 'its answer is no receipt.' : `${reply.code} ${reply.message.slice(0, 200)}`
    throw new Error(`the peer has not taken the claim: ${reason}`)
  }
}
