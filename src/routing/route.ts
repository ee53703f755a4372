import type { AccountInfo } from '../kit/account.js'
import { isWithin } from '../kit/address.js'

/** The next hop of the connector's own address: packets there go no further. */
export const SELF = ''

/** An account, as routing sees it. */
export interface Neighbour {
  readonly id: string
  info: AccountInfo
  isConnected: boolean
}

/** Where routes come from. All that a peer has announced share one source, so they can be dropped at a stroke. */
export interface Source {
  readonly kind: 'api' | 'configured' | 'local' | 'learned'
  isLive: boolean
  readonly priority: number
  /** For a static route: whether peers may announce addresses under its prefix. */
  readonly allowMoreSpecific: boolean
}

export interface Route {
  readonly prefix: string
  readonly nextHop: string
  readonly source: Source
  /** The connectors between us and the prefix, joined by spaces. */
  readonly path: string
  /** 32 bytes as Latin-1 text, which takes a fraction of a buffer's memory. Empty on a route of our own. */
  readonly auth: string
}

export const newSource = (kind: Source['kind'], priority = 0, allowMoreSpecific = false): Source => ({
  kind,
  isLive: true,
  priority,
  allowMoreSpecific,
})

export const ownRoute = (prefix: string, nextHop: string, source: Source): Route => ({
  prefix,
  nextHop,
  source,
  path: '',
  auth: '',
})

export const isStatic = ({ source }: Route): boolean => source.kind === 'api' || source.kind === 'configured'

export const hopsOf = ({ path }: Route): string[] => (path === '' ? [] : path.split(' '))

/** Whether a peer would be told the same of either. */
export function isSameRoute(a: Route | undefined, b: Route | undefined): boolean {
  return a === b || (a?.nextHop === b?.nextHop && a?.path === b?.path && a?.auth === b?.auth)
}

/** An absent list allows everything. */
export const isListed = (prefix: string, list: readonly string[] | undefined): boolean =>
  list?.some((listed) => isWithin(prefix, listed)) ?? true

const RELATION_RANK = { parent: 0, peer: 1, child: 2 } as const

/** A route through a child earns us money and one through a parent costs us, so a higher rank is better. */
export const rankOf = ({ info }: Neighbour): number => RELATION_RANK[info.relation]

export const childAddress = (ownAddress: string, accountId: string, { ilpAddressSegment }: AccountInfo): string =>
  `${ownAddress}.${ilpAddressSegment ?? accountId}`
