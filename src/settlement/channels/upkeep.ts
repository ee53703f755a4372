import type { Accounts } from '../../core/accounts.js'
import type { Alerts } from '../../core/alerts.js'
import { waitAtMost } from '../../kit/waiting.js'
import type { ChannelView, Claim } from '../../kit/chain.js'
import type { Logger } from '../../kit/logger.js'
import type { Turns } from '../../kit/turns.js'
import type { Ledger } from '../../ledger/ledger.js'
import type { Chain } from './chain.js'
import { type Channel, channelIn, keyOf } from './channel.js'
import { recordClosure, recordSighting } from './closure.js'
import { depositFor, type Funding } from './funding.js'

/** By then, a transaction that was to open a channel will not be mined any more. */
const NEVER_OPENED_MS = 86_400_000
const STORE_PATIENCE_MS = 1000

export interface UpkeepParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly funding: Funding
  readonly ledger: Ledger
  /** By account, for whatever funds its channel. */
  readonly turns: Turns
}

const bestClaim = ({ channelId, claimed, signature }: Channel, { redeemed }: ChannelView): Claim | undefined =>
  signature !== undefined && claimed > redeemed ? { channelId, amount: claimed, signature } : undefined

/** What is to be done for a channel, given how the chain has it. */
export class Upkeep {
  constructor(
    private readonly chain: Chain,
    private readonly parts: UpkeepParts,
    private readonly log: Logger,
  ) {}

  /** Redeems before the payer can take the deposit back, by what we remember if the store is failing. */
  async answerClose(remembered: () => Channel, view: ChannelView): Promise<void> {
    // First, so that no claim is credited after the one that we close with.
    let stored: Channel | undefined
    const marking = this.parts.funding.abandon(remembered()).then((channel) => (stored = channel))
    await waitAtMost(STORE_PATIENCE_MS, Promise.allSettled([marking]))
    const channel = stored ?? remembered()
    await this.chain.provider.close(channel.channelId, bestClaim(channel, view))
  }

  /** Brings our record up to date, and gives it. */
  async record(key: string, view: ChannelView | undefined): Promise<Channel> {
    const { records } = this.parts.ledger
    const stored = await records.transact((transaction) => channelIn(transaction, key))
    if (stored.state === 'closed') return stored
    if (view === undefined) {
      const isGivenUp = stored.state === 'closing' && stored.claimed === 0n
      return isGivenUp && Date.now() - Date.parse(stored.createdAt) > NEVER_OPENED_MS
        ? this.#retire(stored, 0n)
        : stored
    }

    const hasPaidOut = view.status === 'closed' || view.redeemed !== stored.redeemed
    const confirmed = hasPaidOut ? await this.chain.provider.read(stored.channelId, 'confirmed') : view
    if (confirmed?.status === 'closed') return this.#retire(stored, confirmed.redeemed)
    const seen = { deposit: view.deposit, redeemed: confirmed?.redeemed ?? stored.redeemed }
    return records.transact((transaction) => recordSighting(transaction, key, seen, view.status === 'open'))
  }

  /** Sends the transaction that is due, if one is. A payer's close is left to `answerClose`. */
  async advance(channel: Channel, view: ChannelView | undefined): Promise<void> {
    const { provider } = this.chain
    const { channelId, direction, state } = channel
    if (view === undefined) return this.#reopen(channel)
    if (direction === 'outgoing' && view.status === 'reclaimable') return provider.reclaim(channelId)
    if (view.status !== 'open') return
    if (direction === 'outgoing') return state === 'closing' ? provider.requestClose(channelId) : this.#topUp(channel)

    const claim = bestClaim(channel, view)
    if (state === 'closing') return provider.close(channelId, claim)
    if (claim && (await this.chain.isWorthRedeeming(claim.amount - view.redeemed, channel.assetCode)))
      await provider.redeem(claim)
  }

  /** Ahead of need, so that a claim seldom has to wait for a deposit to be confirmed. */
  async #topUp(channel: Channel): Promise<void> {
    const { accounts, funding, turns } = this.parts
    const account = accounts.find(channel.accountId)
    const isInUse = account?.info.chain === this.chain.id && channel.claimed > 0n && this.chain.suits(channel, account)
    if (!isInUse || (channel.deposit - channel.claimed) * 4n >= this.chain.deposit) return
    const needed = channel.claimed + this.chain.deposit / 4n + 1n
    await turns.take(channel.accountId, () =>
      funding.fund(this.chain, channel, depositFor(this.chain, channel, needed), needed),
    )
  }

  /**
   * The block that opened it has been undone, or our node is behind. Either way, opening it again is harmless, and
   * even one that is to close needs that: nothing else decides what becomes of its claim.
   */
  async #reopen(channel: Channel): Promise<void> {
    if (channel.claimed === 0n) return
    if (channel.direction === 'incoming') throw new Error('the chain does not have it.')
    const { funding, turns } = this.parts
    await turns.take(channel.accountId, () => funding.fund(this.chain, channel, channel.deposit))
  }

  async #retire(channel: Channel, redeemed: bigint): Promise<Channel> {
    const { alerts, ledger } = this.parts
    const { accountId, channelId } = channel
    const [correction, closed] = await ledger.records.transact(
      (transaction) =>
        [recordClosure(transaction, ledger, keyOf(channel), redeemed), channelIn(transaction, keyOf(channel))] as const,
    )
    this.log.info('a channel has closed. accountId=%s channelId=%s redeemed=%s', accountId, channelId, String(redeemed))
    if (correction === undefined) return closed

    const { unpaid, isBooked } = correction
    const difference = unpaid > 0n ? `${unpaid} less` : `${-unpaid} more`
    const sequel = isBooked
      ? 'The balance has been corrected.'
      : 'The account has changed its asset, so correct its balance yourself.'
    alerts.raise(accountId, '', `channel ${channelId} closed having paid ${difference} than was booked. ${sequel}`)
    return closed
  }
}
