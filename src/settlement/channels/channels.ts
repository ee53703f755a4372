import type { Account } from '../../core/account.js'
import type { Accounts } from '../../core/accounts.js'
import type { Alerts } from '../../core/alerts.js'
import type { Cluster } from '../../core/cluster.js'
import type { Deadlines } from '../../kit/deadlines.js'
import { HttpError } from '../../kit/http.js'
import type { Logger } from '../../kit/logger.js'
import { quote } from '../../kit/options.js'
import { Turns } from '../../kit/turns.js'
import type { Ledger } from '../../ledger/ledger.js'
import type { Credits } from '../credits.js'
import type { MessageHandler } from '../messages.js'
import type { MethodFinder } from '../method.js'
import type { Chain } from './chain.js'
import { type Channel, CHANNELS, keyOf, liveChannels } from './channel.js'
import { Funding } from './funding.js'
import { Payee } from './payee.js'
import { Payer } from './payer.js'
import { Watcher } from './watcher.js'

export interface ChannelParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly cluster: Cluster
  readonly credits: Credits
  readonly deadlines: Deadlines
  readonly ledger: Ledger
  readonly onConnected: () => void
}

/** The channel engine: the same for every chain, and for every kind of link. */
export class Channels {
  readonly #watched = new Map<string, { chain: Chain; watcher: Watcher }>()
  readonly #turns = new Turns()
  readonly #funding: Funding
  readonly #payer: Payer
  readonly #payee: Payee

  constructor(
    readonly chains: readonly Chain[],
    private readonly parts: ChannelParts,
    createLog: (component: string) => Logger,
  ) {
    const { records } = parts.ledger
    this.#funding = new Funding(records, parts.deadlines, parts.cluster.fence)
    const shared = { ...parts, records, funding: this.#funding, turns: this.#turns }
    this.#payer = new Payer(shared)
    this.#payee = new Payee(records, parts.credits, createLog('channels'))
    for (const chain of chains)
      this.#watched.set(chain.id, { chain, watcher: new Watcher(chain, shared, createLog(`chain[${chain.id}]`)) })
  }

  readonly methodFor: MethodFinder = (account) => {
    const chain = this.#chainOf(account)
    return chain && this.#payer.methodFor(chain, account)
  }

  handlerFor(account: Account): MessageHandler | undefined {
    const watched = this.#watched.get(account.info.chain ?? '')
    return watched && ((_, message) => this.#payee.answer(watched.chain, watched.watcher, account, message))
  }

  async start(): Promise<void> {
    for (const channel of await liveChannels(this.parts.ledger.records)) {
      const { chainId, channelId, accountId } = channel
      const message = `channel ${channelId} is not watched, since chainProviders has no ${chainId}.`
      const watcher = this.#watched.get(chainId)?.watcher
      if (watcher === undefined) this.parts.alerts.raise(accountId, '', message)
      else watcher.remember(channel)
    }
    for (const { watcher } of this.#watched.values()) watcher.start()
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#watched.values()].map(({ watcher }) => watcher.stop()))
  }

  /** Opens the account's channel ahead of its first settlement. */
  async open(account: Account, deposit: bigint | undefined): Promise<Channel> {
    const chain = this.#chainOf(account)
    if (chain === undefined) throw new HttpError(409, `the account ${quote(account.id)} has no chain.`)
    return this.#turns.take(account.id, async () => {
      const channel = await this.#funding.channelFor(chain, account)
      if (channel.state === 'open')
        throw new HttpError(409, `the account has the open channel ${channel.channelId} already.`)
      return this.#funding.fund(chain, channel, deposit ?? chain.deposit)
    })
  }

  async deposit(channelId: string, amount: bigint): Promise<Channel> {
    const { chain, channel } = await this.#find(channelId)
    if (channel.direction !== 'outgoing' || channel.state !== 'open')
      throw new HttpError(409, 'only an open, outgoing channel takes a deposit.')
    return this.#turns.take(channel.accountId, async () => {
      const seen = (await chain.provider.read(channelId, 'latest'))?.deposit ?? 0n
      return this.#funding.fund(chain, channel, seen + amount)
    })
  }

  /** Takes the first step. The watcher sees to the rest, and also to that one if it fails. */
  async close(channelId: string): Promise<Channel> {
    const { watcher, channel } = await this.#find(channelId)
    if (channel.state === 'closed') return channel
    await watcher.tend(await this.#funding.abandon(channel))
    return watcher.refresh(channel)
  }

  async #find(channelId: string): Promise<{ chain: Chain; watcher: Watcher; channel: Channel }> {
    for (const [chainId, watched] of this.#watched) {
      const channel = await this.parts.ledger.records.read(CHANNELS, keyOf({ chainId, channelId }))
      if (channel !== undefined) return { ...watched, channel }
    }
    throw new HttpError(404, `no channel has the id ${quote(channelId)}.`)
  }

  #chainOf({ info }: Account): Chain | undefined {
    return info.chain === undefined ? undefined : this.#watched.get(info.chain)?.chain
  }
}
