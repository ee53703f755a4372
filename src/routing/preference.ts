import { hopsOf, isStatic, type Neighbour, rankOf, type Route } from './route.js'

export interface Candidate {
  readonly route: Route
  /** Absent for our own address. */
  readonly neighbour: Neighbour | undefined
}

const isLearned = ({ route }: Candidate): boolean => route.source.kind === 'learned'

/** Applied in turn until one tells two routes for the same prefix apart. The higher score wins. */
const RULES: readonly { loses: string; score: (candidate: Candidate) => number }[] = [
  { loses: 'a static route comes first', score: ({ route }) => Number(isStatic(route)) },
  { loses: 'a local route comes before a learned one', score: (candidate) => Number(!isLearned(candidate)) },
  {
    loses: 'its next hop is disconnected',
    score: ({ route, neighbour }) => Number(!isStatic(route) || neighbour?.isConnected),
  },
  { loses: 'it has a lower priority', score: ({ route }) => route.source.priority },
  { loses: 'a route set through the API comes first', score: ({ route }) => Number(route.source.kind === 'api') },
  {
    loses: 'its account has a lower preference',
    score: (candidate) => (isLearned(candidate) ? (candidate.neighbour?.info.routePolicy?.preference ?? 0) : 0),
  },
  {
    loses: 'a child comes before a peer, and a peer before a parent',
    score: (candidate) => (isLearned(candidate) && candidate.neighbour ? rankOf(candidate.neighbour) : 0),
  },
  { loses: 'it has a longer path', score: ({ route }) => -hopsOf(route).length },
]

/** Which of the two wins, and why the other loses. `earlier` is the one that was listed first. */
export function contest(earlier: Candidate, later: Candidate): { winner: Candidate; reason: string } {
  for (const { loses, score } of RULES) {
    const lead = score(earlier) - score(later)
    if (lead !== 0) return { winner: lead > 0 ? earlier : later, reason: loses }
  }
  if (!isLearned(earlier)) return { winner: earlier, reason: 'it is listed later' }
  return {
    winner: earlier.route.nextHop < later.route.nextHop ? earlier : later,
    reason: "its account's id sorts later",
  }
}
