import type { Account } from '../../core/account.js'
import { greatest } from '../../kit/amount.js'
import type { Deadlines } from '../../kit/deadlines.js'
import { HttpError } from '../../kit/http.js'
import { quote } from '../../kit/options.js'
import type { Change, Records } from '../../ledger/records.js'
import { sendMessage } from '../messages.js'
import type { Chain } from './chain.js'
import { addChannel, type Channel, channelIn, currentChannel, keyOf, openedInLastDay, putChannel } from './channel.js'
import { decode, encode, TERMS } from './protocol.js'

/** A payee cannot have our money locked for longer, unless we have chosen that ourselves. */
const LONGEST_ASKED_DISPUTE_SECONDS = 30 * 86_400

/** Opens and funds our outgoing channels. Its callers take turns by account. */
export class Funding {
  constructor(
    private readonly records: Records,
    private readonly deadlines: Deadlines,
    private readonly fence: Change<void>,
  ) {}

  /** The channel that the account is paid through. A new one is stored here, and is not on the chain yet. */
  async channelFor(chain: Chain, account: Account, maxOpeningsPerDay = Infinity): Promise<Channel> {
    const { address, contract, token, scale } = chain.connected
    const { assetCode, assetScale } = account.info
    const [current, opened] = await this.records.transact(
      (transaction) => [currentChannel(transaction, account.id), openedInLastDay(transaction, account.id)] as const,
    )
    if (current?.state === 'opening' || current?.state === 'open') {
      if (chain.suits(current, account)) return current
      await this.abandon(current)
    }
    // Its settlement would be signed for again in the new channel, and both claims could be redeemed.
    if (current?.settlementId !== undefined)
      throw new HttpError(409, `the channel ${current.channelId} has a claim outstanding, and has to close first.`)
    // A payee that closes each channel at once would have us pay fees without end.
    if (opened >= maxOpeningsPerDay)
      throw new Error(`maxOpeningsPerDay is reached. Find out why the account's channels close, and open one yourself.`)

    const { payee, disputeSeconds } = await this.#negotiate(chain, account)
    const { channelId, seed } = await chain.provider.plan(payee)
    const channel: Channel = {
      chainId: chain.id,
      contract,
      channelId,
      seed,
      address,
      token,
      tokenScale: scale,
      accountId: account.id,
      assetCode,
      assetScale,
      direction: 'outgoing',
      counterparty: payee,
      disputeSeconds,
      createdAt: new Date().toISOString(),
      state: 'opening',
      deposit: 0n,
      redeemed: 0n,
      booked: 0n,
      claimed: 0n,
    }
    await this.records.transact((transaction) => {
      this.fence(transaction)
      addChannel(transaction, channel)
    })
    return channel
  }

  /** Brings the deposit up to `wanted`, or to `needed` if our funds do not go that far. A token's fee may leave it short. */
  async fund({ provider }: Chain, channel: Channel, wanted: bigint, needed = wanted): Promise<Channel> {
    const { channelId, counterparty: payee, seed = '', disputeSeconds } = channel
    const fundTo = async (total: bigint): Promise<void> => {
      const view = await provider.read(channelId, 'latest')
      if (view === undefined) await provider.open({ channelId, payee, seed }, total, disputeSeconds)
      else if (view.status !== 'open') throw new Error('the channel is closing.')
      else if (view.deposit < needed) await provider.deposit(channelId, view.deposit, total - view.deposit)
    }
    await fundTo(wanted).catch(async (error: unknown) => {
      if (needed >= wanted) throw error
      await fundTo(needed)
    })

    const view = await provider.read(channelId, 'latest')
    if (view === undefined) throw new Error('the channel is not on the chain yet.')
    return this.records.transact((transaction) => {
      const stored = channelIn(transaction, keyOf(channel))
      const funded: Channel = {
        ...stored,
        deposit: view.deposit,
        state: stored.state === 'opening' ? 'open' : stored.state,
      }
      putChannel(transaction, funded)
      return funded
    })
  }

  /** Leaves the channel for the watcher to close. */
  abandon(channel: Channel): Promise<Channel> {
    return this.records.transact((transaction) => {
      const stored = channelIn(transaction, keyOf(channel))
      if (stored.state === 'closed' || stored.state === 'closing') return stored
      const closing: Channel = { ...stored, state: 'closing' }
      putChannel(transaction, closing)
      return closing
    })
  }

  async #negotiate(chain: Chain, account: Account): Promise<{ payee: string; disputeSeconds: number }> {
    const reply = await sendMessage(account, encode({ type: 'channel.terms', chainId: chain.id }), this.deadlines)
    if (reply.kind !== 'fulfill')
      throw new Error(`the peer gave no terms for a channel: ${reply.code} ${quote(reply.message)}`)
    const [theirs, ours] = [decode(TERMS, reply.data), chain.connected]
    const payee = theirs && chain.provider.parseAddress(theirs.address)
    if (theirs === undefined || payee === undefined) throw new Error("the peer's terms for a channel are malformed.")
    if (theirs.contract !== ours.contract || theirs.token !== ours.token)
      throw new Error('the peer uses another contract or token.')
    if (payee === ours.address) throw new Error('the peer has the same address as we do.')
    if (payee !== (chain.pinnedAddress(account) ?? payee))
      throw new Error(`the peer's address ${payee} is not the account's chainAddress.`)

    const { settlementTimeoutSecs } = chain.options.settlementOptions
    if (theirs.minDisputeSeconds > Math.max(settlementTimeoutSecs, LONGEST_ASKED_DISPUTE_SECONDS)) {
      throw new Error(
        `the peer wants a dispute period of ${theirs.minDisputeSeconds} seconds. Raise settlementTimeoutSecs to allow that.`,
      )
    }
    return { payee, disputeSeconds: Math.max(settlementTimeoutSecs, theirs.minDisputeSeconds) }
  }
}

/** The deposit that leaves the usual room after a claim of this total. */
export const depositFor = (chain: Chain, { claimed }: Channel, total: bigint): bigint =>
  greatest(claimed + chain.deposit, total + chain.deposit / 2n)
