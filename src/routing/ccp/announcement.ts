import { createHmac, hash } from 'node:crypto'
import type { CcpRoute } from 'ilp-protocol-ccp'
import { hopsOf, isListed, type Neighbour, type Route } from '../route.js'
import type { Router } from '../router.js'
import { roomInUpdate, sizeOfRoute, sizeOfWithdrawal } from './messages.js'

/** Bounds the work for one update when a policy lets few of the entries through. */
const MAX_ENTRIES_READ = 20_000

export interface Announcement {
  readonly newRoutes: CcpRoute[]
  readonly withdrawnRoutes: string[]
  readonly toEpoch: number
}

/** Each connector on the way hashes the value once more, starting from one that only the origin can make. */
function authFor({ prefix, auth }: Route, secret: Buffer): Buffer {
  const received = auth === '' ? createHmac('sha256', secret).update(prefix).digest() : Buffer.from(auth, 'latin1')
  return hash('sha256', received, 'buffer')
}

/** A route is not offered to the peer that it leads through, and a parent gets only those to us and our children. */
function isOfferedTo(peer: Neighbour, route: Route, router: Router): boolean {
  if (route.nextHop === peer.id) return false
  return peer.info.relation !== 'parent' || (router.neighbour(route.nextHop)?.info.relation ?? 'child') === 'child'
}

/** As much of the log from this epoch on as fits in one packet, as this peer is to see it. */
export function nextAnnouncement(router: Router, peer: Neighbour, fromEpoch: number, secret: Buffer): Announcement {
  const newRoutes: CcpRoute[] = []
  const withdrawnRoutes: string[] = []
  const wholeRoom = roomInUpdate(router.ownAddress)
  let room = wholeRoom
  let entriesRead = 0

  for (const { epoch, prefix, route } of router.log.since(fromEpoch)) {
    if (++entriesRead > MAX_ENTRIES_READ) return { newRoutes, withdrawnRoutes, toEpoch: epoch }
    if (!isListed(prefix, peer.info.routePolicy?.announce)) continue

    const path = route && isOfferedTo(peer, route, router) ? [router.ownAddress, ...hopsOf(route)] : undefined
    const routeSize = path === undefined ? Infinity : sizeOfRoute(prefix, path)
    room -= routeSize <= wholeRoom ? routeSize : sizeOfWithdrawal(prefix)
    if (room < 0) return { newRoutes, withdrawnRoutes, toEpoch: epoch }

    if (route && path && routeSize <= wholeRoom)
      newRoutes.push({ prefix, path, auth: authFor(route, secret), props: [] })
    else withdrawnRoutes.push(prefix)
  }
  return { newRoutes, withdrawnRoutes, toEpoch: router.log.currentEpoch }
}
