import type { Account } from '../../core/account.js'
import type { ChannelView, Claim } from '../../kit/chain.js'
import { describeError } from '../../kit/errors.js'
import type { Logger } from '../../kit/logger.js'
import { Refusal } from '../../kit/refusal.js'
import type { Records, Transaction } from '../../ledger/records.js'
import { credit, type Credits } from '../credits.js'
import type { Chain } from './chain.js'
import { addChannel, type Channel, channelIn, CHANNELS, keyOf, liveKeysOf, putChannel } from './channel.js'
import { decode, encode, REQUEST } from './protocol.js'
import type { Watcher } from './watcher.js'

/** Each has to be watched, and may cost a fee to close. */
const MAX_CHANNELS_PER_ACCOUNT = 16

const refused = (reason: string, data?: Buffer): Refusal => new Refusal('F00', `the claim is refused: ${reason}.`, data)
const NOT_UNDERSTOOD = new Refusal('F01', 'the message is not one of a channel engine.')
const BUSY = new Refusal('T03', 'an earlier claim is still being checked.')
const CHAIN_AWAY = new Refusal('T00', 'the chain or the store cannot be reached.')
const UNCONFIRMED = new Refusal('T00', 'the deposit that covers the claim is not confirmed yet.')

/** Takes a peer's claims. It credits one only if the chain would pay it, and can still be made to in time. */
export class Payee {
  /** One claim at a time from each account, which bounds what a peer can make us ask of the chain. */
  readonly #checking = new Set<string>()

  constructor(
    private readonly records: Records,
    private readonly credits: Credits,
    private readonly log: Logger,
  ) {}

  async answer(chain: Chain, watcher: Watcher, account: Account, message: Buffer): Promise<Buffer | Refusal> {
    const request = decode(REQUEST, message)
    if (request === undefined) return NOT_UNDERSTOOD
    if (request.chainId !== chain.id) return new Refusal('F00', `this account settles on ${chain.id}.`)
    if (chain.terms === undefined) return CHAIN_AWAY
    if (request.type === 'channel.terms') {
      const { address, contract, token } = chain.terms
      return encode({ address, contract, token, minDisputeSeconds: chain.minDisputeSeconds })
    }

    if (this.#checking.has(account.id)) return BUSY
    this.#checking.add(account.id)
    try {
      return await this.#take(chain, watcher, account, request)
    } catch (error) {
      this.log.debug('a claim could not be checked. accountId=%s error=%s', account.id, describeError(error))
      return CHAIN_AWAY
    } finally {
      this.#checking.delete(account.id)
    }
  }

  async #take(chain: Chain, watcher: Watcher, account: Account, claim: Claim): Promise<Buffer | Refusal> {
    const { provider } = chain
    if (!provider.isChannelId(claim.channelId)) return refused('that is no channel id')
    const key = keyOf({ chainId: chain.id, channelId: claim.channelId })
    const objection = await this.records.transact((transaction) =>
      objectionTo(claim, chain, account, transaction.get(CHANNELS, key)),
    )
    if (objection !== undefined) return objection

    const latest = await provider.read(claim.channelId, 'latest')
    // Our node may be behind the payer's.
    if (latest === undefined) return new Refusal('T00', 'the chain has no such channel in our contract.')
    const fault =
      faultIn(chain, account, latest) ??
      ((await provider.verify(claim, latest.payer)) ? undefined : "the signature is not the payer's")
    if (fault !== undefined) return refused(fault)
    if (claim.amount > latest.deposit) return new Refusal('T04', 'the claim is above the deposit.')

    const confirmed = await provider.read(claim.channelId, 'confirmed')
    const isConfirmed =
      confirmed?.payer === latest.payer &&
      faultIn(chain, account, confirmed) === undefined &&
      confirmed.deposit >= claim.amount
    if (!isConfirmed) return UNCONFIRMED

    // A new channel may be paying again what an old one failed to, which has to come off the books first.
    const live = await this.records.transact((transaction) =>
      liveKeysOf(transaction, account.id).map((other) => channelIn(transaction, other)),
    )
    const older = live.filter(({ direction, chainId }) => direction === 'incoming' && chainId === chain.id)
    if (!older.some((channel) => keyOf(channel) === key))
      await Promise.allSettled(older.map((channel) => watcher.refresh(channel)))

    const outcome = await this.records.transact((transaction) => book(transaction, chain, account, claim, latest))
    if (outcome instanceof Refusal) return outcome
    watcher.remember(outcome.channel)
    this.credits.announce(account, outcome.units)
    return encode({ credited: claim.amount })
  }
}

/** What our own record says against the claim. */
function objectionTo(
  { amount }: Claim,
  chain: Chain,
  account: Account,
  channel: Channel | undefined,
): Refusal | undefined {
  if (channel === undefined) return undefined
  if (channel.direction !== 'incoming' || channel.accountId !== account.id)
    return refused('the channel belongs to another account')
  if (amount <= channel.booked) return refused('it is not above the last one', encode({ credited: channel.booked }))
  if (channel.state !== 'open') return refused('the channel is closing')
  return chain.suits(channel, account) ? undefined : refused('the account or its chain has changed since it was opened')
}

function faultIn(
  chain: Chain,
  account: Account,
  { payer, payee, token, disputeSeconds, status }: ChannelView,
): string | undefined {
  const terms = chain.connected
  if (payee !== terms.address) return 'the channel pays someone else'
  if (payer === terms.address || payer !== (chain.pinnedAddress(account) ?? payer))
    return "the channel's payer is not this account"
  if (token !== terms.token) return 'the channel is in another token'
  if (disputeSeconds < chain.minDisputeSeconds) return `the dispute period is under ${chain.minDisputeSeconds} seconds`
  return status === 'open' ? undefined : 'the channel is closing'
}

/** Stores the claim in the write that credits it. */
function book(
  transaction: Transaction,
  chain: Chain,
  account: Account,
  claim: Claim,
  view: ChannelView,
): { channel: Channel; units: bigint } | Refusal {
  const { channelId, amount, signature } = claim
  const known = transaction.get(CHANNELS, keyOf({ chainId: chain.id, channelId }))
  const channel: Channel = known ?? {
    chainId: chain.id,
    contract: chain.connected.contract,
    channelId,
    address: view.payee,
    token: view.token,
    tokenScale: chain.connected.scale,
    accountId: account.id,
    assetCode: account.info.assetCode,
    assetScale: account.info.assetScale,
    direction: 'incoming',
    counterparty: view.payer,
    disputeSeconds: view.disputeSeconds,
    createdAt: new Date().toISOString(),
    state: 'open',
    deposit: view.deposit,
    // Only our key redeems, so whatever is redeemed was credited in books that we no longer have.
    redeemed: view.redeemed,
    booked: view.redeemed,
    claimed: view.redeemed,
  }
  const objection = objectionTo(claim, chain, account, channel)
  if (objection !== undefined) return objection
  if (known === undefined) {
    if (liveKeysOf(transaction, account.id).length >= MAX_CHANNELS_PER_ACCOUNT)
      return refused('the account has too many channels')
    addChannel(transaction, channel)
  }

  const credited = { ...channel, deposit: view.deposit, booked: amount, claimed: amount, signature }
  putChannel(transaction, credited)
  const paid = { amount: amount - channel.booked, scale: channel.tokenScale }
  return { channel: credited, units: credit(transaction, channel, paid, { channelId }) }
}
