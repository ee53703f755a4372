import type { Cluster } from '../../core/cluster.js'
import { Routine } from '../../core/routine.js'
import type { ChannelView } from '../../kit/chain.js'
import { describeError } from '../../kit/errors.js'
import type { Logger } from '../../kit/logger.js'
import { Turns } from '../../kit/turns.js'
import type { Chain } from './chain.js'
import { type Channel, keyOf, liveChannels } from './channel.js'
import { Troubles } from './troubles.js'
import { Upkeep, type UpkeepParts } from './upkeep.js'

export interface WatcherParts extends UpkeepParts {
  readonly cluster: Cluster
  readonly onConnected: () => void
}

/**
 * Reads each live channel of one chain, again and again. It goes by state and not by events, so it has nothing to
 * catch up on after a restart. The answer to a close waits for no other work, and does not depend on the store.
 */
export class Watcher {
  readonly #routine: Routine
  readonly #upkeep: Upkeep
  readonly #troubles: Troubles
  /** By key, each with its best claim. */
  readonly #channels = new Map<string, Channel>()
  readonly #turns = new Turns()
  readonly #jobsUnderWay = new Set<string>()
  #isStopped = false

  constructor(
    private readonly chain: Chain,
    private readonly parts: WatcherParts,
    private readonly log: Logger,
  ) {
    const { pollInterval } = chain.options.settlementOptions
    this.#routine = new Routine(() => this.#round(), pollInterval, log)
    this.#upkeep = new Upkeep(chain, parts, log)
    this.#troubles = new Troubles(parts.alerts, pollInterval)
  }

  start(): void {
    this.#routine.start()
  }

  async stop(): Promise<void> {
    this.#isStopped = true
    const disconnecting = this.chain.provider
      .disconnect()
      .catch((error: unknown) => this.log.warn('could not disconnect. error=%s', describeError(error)))
    await Promise.all([this.#routine.stop(), disconnecting])
  }

  remember(channel: Channel): void {
    const key = keyOf(channel)
    if (channel.state === 'closed') {
      this.#channels.delete(key)
      this.#troubles.forget(channel)
    } else if (channel.claimed >= (this.#channels.get(key)?.claimed ?? 0n)) this.#channels.set(key, channel)
  }

  /** Brings the channel's record up to date now, and sends nothing. */
  async refresh(channel: Channel): Promise<Channel> {
    return this.#record(channel, await this.#read(channel))
  }

  /** Takes the channel's next step now. */
  tend(channel: Channel): Promise<void> {
    return this.#turns.take(keyOf(channel), async () => {
      const view = await this.#read(channel)
      const recorded = await this.#record(channel, view)
      if (recorded.state !== 'closed') await this.#upkeep.advance(recorded, view)
    })
  }

  async #round(): Promise<false> {
    const { chain } = this
    if (chain.terms === undefined) {
      chain.terms = await this.#fromChain(chain.provider.connect())
      this.log.info('connected. address=%s contract=%s', chain.terms.address, chain.terms.contract)
      this.parts.onConnected()
    }
    // Two instances that sent transactions with one key would get in each other's way.
    if (!this.parts.cluster.isLeading) return false
    this.#launch('list', undefined, async () => {
      for (const channel of await liveChannels(this.parts.ledger.records, chain.id)) this.remember(channel)
    })
    for (const [key, channel] of this.#channels) this.#launch(`look ${key}`, channel, () => this.#look(key, channel))
    return false
  }

  async #look(key: string, channel: Channel): Promise<void> {
    const view = await this.#read(channel)
    if (channel.direction === 'incoming' && (view?.status === 'closing' || view?.status === 'reclaimable')) {
      return this.#upkeep.answerClose(() => this.#channels.get(key) ?? channel, view)
    }
    this.#launch(`step ${key}`, channel, () => this.#turns.take(key, () => this.#step(channel, view)))
  }

  async #step(channel: Channel, view: ChannelView | undefined): Promise<void> {
    const recorded = await this.#record(channel, view)
    if (recorded.state === 'closed' || (recorded.state !== 'closing' && this.#troubles.isResting(channel))) return
    await this.#upkeep.advance(recorded, view)
    this.#troubles.forget(channel)
  }

  async #record(channel: Channel, view: ChannelView | undefined): Promise<Channel> {
    const recorded = await this.#upkeep.record(keyOf(channel), view)
    this.remember(recorded)
    return recorded
  }

  /** Starts the job, unless its last run has not ended. */
  #launch(name: string, channel: Channel | undefined, job: () => Promise<void>): void {
    if (this.#isStopped || this.#jobsUnderWay.has(name)) return
    this.#jobsUnderWay.add(name)
    void job()
      .catch((error: unknown) => {
        // A store that cannot list the channels reports that itself.
        if (channel !== undefined && !this.#isStopped) this.#troubles.note(channel, error)
      })
      .finally(() => this.#jobsUnderWay.delete(name))
  }

  async #read({ channelId, contract, address }: Channel): Promise<ChannelView | undefined> {
    const { connected, provider } = this.chain
    if (contract !== connected.contract)
      throw new Error(`it is in the contract ${contract}, which is no longer configured.`)
    if (address !== connected.address) throw new Error(`it belongs to ${address}, whose key is no longer configured.`)
    return this.#fromChain(provider.read(channelId, 'latest'))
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
}
