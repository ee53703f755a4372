// Runs of CCP messages from three accounts, against a plain model of what docs/peering.md says of the table.
import assert from 'node:assert/strict'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { isValidIlpAddress } from 'ilp-packet'
import * as ccp from 'ilp-protocol-ccp'
import { Deadlines, parseReply, Prepare } from '#built/src/kit/index.js'
import { Peers } from '#built/src/peering/peers.js'
import { OwnRoutes } from '#built/src/routing/own-routes.js'
import { Router } from '#built/src/routing/router.js'
import { cleanUp } from '../../support/resources.js'
import { controls, OWN_ADDRESS, updates } from '../ccp-messages.js'
import { mutatedBytes } from '../mutations.js'

export const quickCases = 80
export const refusals = []

/** Best first. */
const ACCOUNTS = {
  kid: { relation: 'child', sendRoutes: true, receiveRoutes: true, routePolicy: { accept: ['test.a'] } },
  east: { relation: 'peer', routePolicy: { maxPrefixes: 3 } },
  up: { relation: 'parent' },
}
const OWN_ROUTES = { test: 'up', [OWN_ADDRESS]: '', [`${OWN_ADDRESS}.kid`]: 'kid', 'test.fixed': 'east' }

function messagesTo(destination, payloads) {
  const data = fc.oneof({ weight: 4, arbitrary: payloads }, mutatedBytes(payloads))
  return fc.record({ from: fc.constantFrom(...Object.keys(ACCOUNTS)), destination: fc.constant(destination), data })
}
const updating = messagesTo(ccp.CCP_UPDATE_DESTINATION, updates.map(ccp.serializeCcpRouteUpdateRequestPayload))
const controlling = messagesTo(ccp.CCP_CONTROL_DESTINATION, controls.map(ccp.serializeCcpRouteControlRequestPayload))
export const inputs = fc.array(fc.oneof(updating, updating, updating, controlling), { minLength: 1, maxLength: 8 })

const isWithin = (address, prefix) => `${address}.`.startsWith(`${prefix}.`)

/** The paths that one account has on offer, by prefix. */
class Offers {
  paths = new Map()
  tableId = '00000000-0000-0000-0000-000000000000'
  epoch = 0
  isOverflowing = false

  constructor({ accept = [], maxPrefixes = Infinity } = {}) {
    Object.assign(this, { accept, maxPrefixes })
  }

  take({ routingTableId: tableId, fromEpochIndex, toEpochIndex, newRoutes, withdrawnRoutes }) {
    if (tableId !== this.tableId) Object.assign(this, { tableId, paths: new Map(), epoch: 0, isOverflowing: false })
    if (fromEpochIndex > this.epoch || toEpochIndex < this.epoch) return
    this.epoch = toEpochIndex

    const [wasOverflowing, sizeBefore] = [this.isOverflowing, this.paths.size]
    for (const prefix of withdrawnRoutes) this.paths.delete(prefix)
    for (const { prefix, path } of newRoutes) {
      this.paths.delete(prefix)
      if (!this.#isUsable(prefix, path)) continue
      if (this.paths.size < this.maxPrefixes) this.paths.set(prefix, path)
      else this.isOverflowing = true
    }
    if (wasOverflowing && this.paths.size < sizeBefore) Object.assign(this, { epoch: 0, isOverflowing: false })
  }

  #isUsable(prefix, path) {
    return (
      /^test./.test(prefix) &&
      isValidIlpAddress(/^test\d$/.test(prefix) ? `${prefix}.x` : prefix) &&
      this.accept.every((listed) => isWithin(prefix, listed)) &&
      path.every((hop) => isValidIlpAddress(hop) && hop !== OWN_ADDRESS)
    )
  }
}

function expectedTable(offers) {
  const learned = [...offers].toReversed().flatMap(([id, { paths }]) => [...paths.keys()].map((prefix) => [prefix, id]))
  const unshielded = learned.filter(([prefix]) => !isWithin(prefix, OWN_ADDRESS) && !isWithin(prefix, 'test.fixed'))
  return new Map([...unshielded, ...Object.entries(OWN_ROUTES)])
}

/** Peering with no connector around it, so that each run can have a new one. */
function startPeering(onSend) {
  const router = new Router('test')
  const routes = [{ targetPrefix: 'test.fixed', peerId: 'east' }]
  const ownRoutes = new OwnRoutes(router, { defaultRoute: 'auto', routes })
  const protocols = new Map()
  const ignore = () => undefined
  const peers = new Peers(
    { routeBroadcastEnabled: true, routingSecret: '', routeBroadcastInterval: 30_000, routeExpiry: 45_000 },
    {
      router,
      alerts: { raise: ignore },
      cluster: { isShared: false },
      deadlines: new Deadlines(),
      peerProtocols: { registerAtLeader: (destination, protocol) => protocols.set(destination, protocol) },
    },
    () => ({ warn: ignore, debug: ignore }),
  )

  ownRoutes.setOwnAddress(OWN_ADDRESS)
  for (const [id, info] of Object.entries(ACCOUNTS)) {
    ownRoutes.setAccount(id, info)
    ownRoutes.setConnected(id, true)
    peers.add({ id, info, link: { isInService: () => true, send: async (packet) => onSend(id, packet, router) } })
  }
  cleanUp(() => {
    router.close()
    for (const id of peers.ids()) peers.remove(id)
  })
  return { router, protocols }
}

function checkSent(id, packet, router) {
  const { kind, destination } = Prepare.parse(packet)
  assert.equal(kind, 'prepare', 'we sent an invalid packet')
  const isUpdate = destination === ccp.CCP_UPDATE_DESTINATION
  for (const { prefix, path } of isUpdate ? ccp.deserializeCcpRouteUpdateRequest(packet).newRoutes : []) {
    const { nextHop } = router.log.get(prefix).route
    assert.ok(nextHop !== id && !(id === 'up' && nextHop === 'east'), `${prefix} was announced to ${id}`)
    assert.equal(path.lastIndexOf(OWN_ADDRESS), 0)
    assert.ok(!prefix.startsWith(`${OWN_ADDRESS}.`) && !prefix.startsWith('test.fixed.') && prefix !== 'test', prefix)
  }
  return parseReply(ccp.serializeCcpResponse())
}

export async function check(messages) {
  const { router, protocols } = startPeering(checkSent)
  const offers = new Map(Object.entries(ACCOUNTS).map(([id, { routePolicy }]) => [id, new Offers(routePolicy)]))
  const prefixes = new Set(Object.keys(OWN_ROUTES))
  let isAllAccepted = true

  for (const { from, destination, data } of messages) {
    const reply = await protocols.get(destination)({ id: from }, { data, expiresAtMs: Infinity })
    if (reply.kind === 'refusal') {
      assert.equal(reply.code, 'F01')
      isAllAccepted = false
    } else if (destination === ccp.CCP_UPDATE_DESTINATION) {
      const update = ccp.deserializeCcpRouteUpdateRequestPayload(data)
      offers.get(from).take(update)
      for (const { prefix } of update.newRoutes) prefixes.add(prefix)
    } else {
      // Our answer comes by a timer.
      await sleep(1)
    }

    // Packets must take the right route at once, while the routes of a replaced table are still being cleared away.
    const table = [...expectedTable(offers)].sort(([a], [b]) => b.length - a.length)
    for (const prefix of [...prefixes].filter(isValidIlpAddress)) {
      const route = router.match(prefix)
      const expected = table.find(([listed]) => isWithin(prefix, listed))
      assert.deepEqual(route && [route.prefix, route.nextHop], expected, `the route to ${prefix}`)
    }
  }

  // Nothing is left behind. If it is, this is reported as a hang.
  const offered = [...offers.values()].flatMap(({ paths }) => [...paths.keys()])
  const candidateCount = () =>
    [...router.candidates.prefixesAfter('')].flatMap((prefix) => router.candidates.at(prefix)).length
  while (candidateCount() !== offered.length + Object.keys(OWN_ROUTES).length) await nextTurn()
  assert.equal(router.size, expectedTable(offers).size)
  return isAllAccepted
}
