import type { Accounts } from '../../core/accounts.js'
import type { Alerts } from '../../core/alerts.js'
import { Routine } from '../../core/routine.js'
import { backoffMs } from '../../kit/backoff.js'
import type { ChannelView, Claim } from '../../kit/chain.js'
import { describeError } from '../../kit/errors.js'
import type { Logger } from '../../kit/logger.js'
import { Turns } from '../../kit/turns.js'
import type { Ledger } from '../../ledger/ledger.js'
import type { Chain } from './chain.js'
import { type Channel, channelIn, keyOf, liveChannels } from './channel.js'
import { recordClosure, recordSighting } from './closure.js'
import { depositFor, type Funding } from './funding.js'

/** By then, a transaction that was to open a channel will not be mined any more. */
const NEVER_OPENED_MS = 86_400_000
const FAILURES_BEFORE_ALERT = 3
const LONGEST_ERRAND_WAIT_MS = 60_000

export interface WatcherParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly funding: Funding
  readonly ledger: Ledger
  /** By account, for whatever funds its channel. */
  readonly turns: Turns
  readonly onConnected: () => void
}

interface Trouble {
  readonly failures: number
  /** A redemption or a top-up waits until then. The answer to a close never waits. */
  readonly notBeforeMs: number
  readonly alertId: number | undefined
}

const bestClaim = ({ channelId, claimed, signature }: Channel, { redeemed }: ChannelView): Claim | undefined =>
  signature !== undefined && claimed > redeemed ? { channelId, amount: claimed, signature } : undefined

/**
 * Compares each live channel of one chain with the chain, and takes the next step for it. It goes by state and not by
 * events, so it has nothing to catch up on after a restart.
 */
export class Watcher {
  readonly #routine: Routine
  /** By channel, so that a slow transaction for one holds up no other. */
  readonly #turns = new Turns()
  readonly #waiting = new Set<string>()
  readonly #troubles = new Map<string, Trouble>()
  #isStopped = false

  constructor(
    private readonly chain: Chain,
    private readonly parts: WatcherParts,
    private readonly log: Logger,
  ) {
    this.#routine = new Routine(() => this.#round(), chain.options.settlementOptions.pollInterval, log)
  }

  start(): void {
    this.#routine.start()
  }

  async stop(): Promise<void> {
    this.#isStopped = true
    await Promise.all([this.#routine.stop(), this.chain.provider.disconnect()])
  }

  /** Takes the channel's next step now. */
  tend(key: string): Promise<void> {
    return this.#turns.take(key, () => this.#step(key))
  }

  async #round(): Promise<false> {
    const { chain } = this
    if (chain.terms === undefined) {
      chain.terms = await this.#fromChain(chain.provider.connect())
      this.log.info('connected. address=%s contract=%s', chain.terms.address, chain.terms.contract)
      this.parts.onConnected()
    }
    for (const channel of await liveChannels(this.parts.ledger.records, chain.id)) {
      const key = keyOf(channel)
      if (this.#waiting.has(key)) continue
      this.#waiting.add(key)
      void this.tend(key)
        .catch((error: unknown) => this.#noteFailure(channel, error))
        .finally(() => this.#waiting.delete(key))
    }
    return false
  }

  async #step(key: string): Promise<void> {
    const { provider, connected } = this.chain
    const { records } = this.parts.ledger
    const stored = await records.transact((transaction) => channelIn(transaction, key))
    if (stored.state === 'closed') return
    if (stored.contract !== connected.contract)
      throw new Error(`it is in the contract ${stored.contract}, which is no longer configured.`)

    const view = await this.#fromChain(provider.read(stored.channelId, 'latest'))
    if (view === undefined) return this.#whileAbsent(stored)
    const confirmed =
      view.status === 'closed' || view.redeemed !== stored.redeemed
        ? await provider.read(stored.channelId, 'confirmed')
        : view
    if (confirmed?.status === 'closed' && view.status === 'closed') return this.#retire(stored, confirmed.redeemed)

    const seen = { deposit: view.deposit, redeemed: confirmed?.redeemed ?? stored.redeemed }
    const channel = await records.transact((transaction) =>
      recordSighting(transaction, key, seen, view.status === 'open'),
    )
    if (view.status === 'closed') return
    if (channel.state === 'closing') await this.#close(channel, view)
    else if (Date.now() < (this.#troubles.get(key)?.notBeforeMs ?? 0)) return
    else if (channel.direction === 'incoming') await this.#redeem(channel, view)
    else await this.#topUp(channel)
    this.#forgetTrouble(key)
  }

  async #close(channel: Channel, view: ChannelView): Promise<void> {
    const { provider } = this.chain
    if (channel.direction === 'incoming') await provider.close(channel.channelId, bestClaim(channel, view))
    else if (view.status === 'open') await provider.requestClose(channel.channelId)
    else if (view.status === 'reclaimable') await provider.reclaim(channel.channelId)
  }

  async #redeem(channel: Channel, view: ChannelView): Promise<void> {
    const claim = bestClaim(channel, view)
    if (claim && (await this.chain.isWorthRedeeming(claim.amount - view.redeemed, channel.assetCode)))
      await this.chain.provider.redeem(claim)
  }

  /** Ahead of need, so that a claim seldom has to wait for a deposit to be confirmed. */
  async #topUp(channel: Channel): Promise<void> {
    const { accounts, funding, turns } = this.parts
    const isInUse = accounts.find(channel.accountId)?.info.chain === this.chain.id && channel.claimed > 0n
    if (!isInUse || (channel.deposit - channel.claimed) * 4n >= this.chain.deposit) return
    const needed = channel.claimed + this.chain.deposit / 4n + 1n
    await turns.take(channel.accountId, () =>
      funding.fund(this.chain, channel, depositFor(this.chain, channel, needed), needed),
    )
  }

  async #whileAbsent(channel: Channel): Promise<void> {
    const { direction, state, claimed, createdAt, accountId } = channel
    if (
      direction === 'outgoing' &&
      state === 'closing' &&
      claimed === 0n &&
      Date.now() - Date.parse(createdAt) > NEVER_OPENED_MS
    ) {
      return this.#retire(channel, 0n)
    }
    if (claimed === 0n) return
    // The block that opened it has been undone, or our node is behind. Either way, opening it again is harmless.
    if (direction === 'incoming' || state === 'closing') throw new Error('the chain does not have it.')
    await this.parts.turns.take(accountId, () => this.parts.funding.fund(this.chain, channel, channel.deposit))
  }

  async #retire(channel: Channel, redeemed: bigint): Promise<void> {
    const { alerts, ledger } = this.parts
    const { accountId, channelId } = channel
    const correction = await ledger.records.transact((transaction) =>
      recordClosure(transaction, ledger, keyOf(channel), redeemed),
    )
    this.#forgetTrouble(keyOf(channel))
    this.log.info(
      'a channel has closed. accountId=%s channelId=%s redeemed=%s',
      accountId,
      channelId,
      redeemed.toString(),
    )
    if (correction === undefined) return
    const { unpaid, isBooked } = correction
    const difference = unpaid > 0n ? `${unpaid} less` : `${-unpaid} more`
    const sequel = isBooked
      ? 'The balance has been corrected.'
      : 'The account has changed its asset, so correct its balance yourself.'
    alerts.raise(accountId, '', `channel ${channelId} closed having paid ${difference} than was booked. ${sequel}`)
  }

  async #fromChain<Result>(answer: Promise<Result>): Promise<Result> {
    try {
      const result = await answer
      this.chain.problem = undefined
      return result
    } catch (error) {
      this.chain.problem = describeError(error)
      throw error
    }
  }

  #noteFailure(channel: Channel, error: unknown): void {
    if (this.#isStopped) return
    const { accountId, channelId } = channel
    const earlier = this.#troubles.get(keyOf(channel))
    const failures = (earlier?.failures ?? 0) + 1
    const message = `channel ${channelId} cannot be tended: ${describeError(error).slice(0, 300)}`
    this.#troubles.set(keyOf(channel), {
      failures,
      notBeforeMs:
        Date.now() + backoffMs(failures, this.chain.options.settlementOptions.pollInterval, LONGEST_ERRAND_WAIT_MS),
      alertId: failures === FAILURES_BEFORE_ALERT ? this.parts.alerts.raise(accountId, '', message) : earlier?.alertId,
    })
  }

  #forgetTrouble(key: string): void {
    const alertId = this.#troubles.get(key)?.alertId
    if (alertId !== undefined) this.parts.alerts.dismiss(alertId)
    this.#troubles.delete(key)
  }
}
