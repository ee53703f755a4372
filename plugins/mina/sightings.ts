import { LRUCache } from 'lru-cache'
import type { Channel } from './account.js'
import type { MinaNode } from './node.js'

/** All that a node keeps of the chain. */
export const MAX_CONFIRMATIONS = 290
/** A channel that is pushed out only has to wait for its confirmations again. */
const MAX_CHANNELS = 4096

export interface Sighting {
  readonly channel: Channel
  readonly blockHeight: bigint
  readonly stateHash: string
  readonly slot: bigint
}

interface History {
  /** Oldest first, and one for each height at most. */
  recent: Sighting[]
  confirmed?: Sighting
}

/**
 * A node cannot show an account as of an older block. So we note what each block showed when it was the newest, and
 * count that as confirmed once the block is deep enough in the best chain.
 */
export class Sightings {
  readonly #histories = new LRUCache<string, History>({ max: MAX_CHANNELS })

  constructor(
    private readonly node: MinaNode,
    private readonly confirmations: number,
  ) {}

  note(channelId: string, sighting: Sighting): void {
    const history = this.#histories.get(channelId) ?? { recent: [] }
    const older = history.recent.filter(({ blockHeight }) => blockHeight < sighting.blockHeight)
    // The first of that many is deep enough, so any before it would add nothing.
    history.recent = [...older, sighting].slice(-this.confirmations)
    this.#histories.set(channelId, history)
  }

  /** The newest sighting that is confirmed, given the one that has just been noted. */
  async confirmed(channelId: string, latest: Sighting): Promise<Sighting | undefined> {
    const history = this.#histories.get(channelId)
    if (history === undefined || this.confirmations === 1) return history && latest
    const depthOf = ({ blockHeight }: Sighting): number => Number(latest.blockHeight - blockHeight) + 1
    const candidate = history.recent.findLast((sighting) => depthOf(sighting) >= this.confirmations)
    if (candidate === undefined || candidate === history.confirmed) return history.confirmed

    // One more, in case a block has come since.
    const bestChain = await this.node.recentBlocks(Math.min(depthOf(candidate) + 1, MAX_CONFIRMATIONS))
    if (bestChain.includes(candidate.stateHash)) history.confirmed = candidate
    return history.confirmed
  }
}
