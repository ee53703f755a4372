// Which faults come when: all of it follows from the seed and the length of the run.
import { seededRandom } from '../support/random.js'
import { CLIENT_LINKS, CLIENTS, CONNECTORS, HOPS } from './layout.js'

const KINDS = ['kill', 'kill', 'freeze', 'cut', 'stall', 'mute']
const LONGEST_ROUND_MS = 15_000
/** Each connector is spared kills for one of these parts of the run, which is the life that its memory is judged on. */
const SPARED = [
  [0, 0.6],
  [0.2, 0.8],
  [0.4, 1],
]

/** One fault for each round. `afterMs` counts from the round's start, and `endsAtMs` from that of the run. */
export function planRounds(seed, durationMs) {
  const random = seededRandom(seed)
  const count = Math.max(KINDS.length, Math.round(durationMs / LONGEST_ROUND_MS))
  const roundMs = Math.floor(durationMs / count)
  const share = (low, high) => random.between(Math.round(low * roundMs), Math.round(high * roundMs))

  /** Draws without putting back until all are drawn, so that none is left out for long. */
  const deck = (cards) => {
    const left = []
    return () => {
      if (left.length === 0) left.push(...cards)
      return left.splice(random.between(0, left.length - 1), 1)[0]
    }
  }
  const linkDeck = () => {
    const [nextGroup, nextClientLink] = [deck([...HOPS, undefined]), deck(CLIENT_LINKS)]
    return () => nextGroup() ?? nextClientLink()
  }
  const [nextKind, nextSpared, nextFrozen, nextMute] = [KINDS, SPARED, CONNECTORS, CLIENTS].map(deck)
  const [nextCut, nextStalled] = [linkDeck(), linkDeck()]
  const mortals = CONNECTORS.map((party) => ({ party, spared: nextSpared(), kills: 0 }))

  const choose = {
    kill(progress) {
      const [victim] = mortals
        .filter(({ spared: [from, to] }) => progress < from || progress >= to)
        .sort((a, b) => a.kills - b.kills)
      if (victim === undefined) return choose.cut()
      victim.kills++
      return { kind: 'kill', party: victim.party, forMs: share(0, 0.25) }
    },
    freeze: () => ({ kind: 'freeze', party: nextFrozen(), forMs: share(0.1, 0.6) }),
    cut: () => ({ kind: 'cut', link: nextCut().name, forMs: share(0, 0.45) }),
    stall() {
      const { name, dialler, listener } = nextStalled()
      return { kind: 'stall', link: name, party: random.pick([dialler, listener]), forMs: share(0.1, 0.6) }
    },
    mute: () => ({ kind: 'mute', party: nextMute(), forMs: share(0.1, 0.4) }),
  }

  return Array.from({ length: count }, (_, index) => ({
    fault: choose[nextKind()](index / count),
    afterMs: share(0.07, 0.15),
    endsAtMs: (index + 1) * roundMs,
  }))
}
