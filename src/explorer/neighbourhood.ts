import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import type { Neighbour, Surroundings } from './shared/messages.js'
import type { PacketCounts } from './tally.js'

const PLACES = 10
/** How much of an account's activity is still remembered one tick later. */
const MEMORY = 0.9
/** An account keeps its place against one that is only a little busier, so that the picture holds still. */
const INCUMBENT_ADVANTAGE = 2
const IDLE: PacketCounts = { incoming: 0, outgoing: 0 }

/** Chooses the accounts that the picture shows: parents and peers before children, and the busiest of each. */
export class Neighbourhood {
  readonly #activity = new WeakMap<Account, number>()
  #shown = new Set<Account>()

  constructor(private readonly accounts: Accounts) {}

  survey(counts: ReadonlyMap<string, PacketCounts>, elapsedMs: number): Surroundings {
    const ranked = this.accounts
      .all()
      .map((account) => this.#assess(account, counts.get(account.id) ?? IDLE))
      .sort((a, b) => a.tier - b.tier || b.score - a.score)
    // Where some are left out, the last place stands for them.
    const shown = ranked.splice(0, ranked.length > PLACES ? PLACES - 1 : PLACES)
    this.#shown = new Set(shown.map(({ account }) => account))

    const perSecond = (count: number): number => (count * 1000) / elapsedMs
    const neighbours = shown.map(({ account: { id, info, link }, packets }): Neighbour => ({
      id,
      relation: info.relation,
      assetCode: info.assetCode,
      isConnected: link.isConnected(),
      incoming: perSecond(packets.incoming),
      outgoing: perSecond(packets.outgoing),
    }))

    const others = { count: ranked.length, disconnected: 0, incoming: 0, outgoing: 0 }
    for (const { account, packets } of ranked) {
      if (!account.link.isConnected()) others.disconnected++
      others.incoming += perSecond(packets.incoming)
      others.outgoing += perSecond(packets.outgoing)
    }
    return { neighbours: neighbours.sort((a, b) => (a.id < b.id ? -1 : 1)), others }
  }

  #assess(account: Account, packets: PacketCounts) {
    const activity = (this.#activity.get(account) ?? 0) * MEMORY + packets.incoming + packets.outgoing
    if (activity > 0) this.#activity.set(account, activity)
    const score = this.#shown.has(account) ? activity * INCUMBENT_ADVANTAGE : activity
    return { account, packets, score, tier: account.info.relation === 'child' ? 1 : 0 }
  }
}
