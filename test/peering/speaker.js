// A CCP peer under a test's control, on a fake plugin or a real one.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { deserializeIlpPrepare } from 'ilp-packet'
import * as ccp from 'ilp-protocol-ccp'
import { startConnector } from '../support/connector.js'
import { FakePlugin } from '../support/fake-plugin.js'
import { reject } from '../support/packets.js'
import { eventually } from '../support/waiting.js'

export const NO_TABLE = '00000000-0000-0000-0000-000000000000'
export const AUTH = Buffer.alloc(32, 0xa7)

export class Speaker {
  /** What the connector has announced here, by prefix. */
  table = new Map()
  updates = []
  controls = []
  tableId = randomUUID()
  epoch = 0

  /** `send` takes a packet for the connector, and gives the reply as `read` does. */
  constructor(address, send) {
    Object.assign(this, { address, send })
  }

  /** Answers a CCP packet from the connector. */
  hear(packet) {
    const { destination, data } = deserializeIlpPrepare(packet)
    if (destination === ccp.CCP_CONTROL_DESTINATION) {
      this.controls.push(ccp.deserializeCcpRouteControlRequest(packet))
    } else {
      const update = { ...ccp.deserializeCcpRouteUpdateRequest(packet), size: data.length }
      if (update.routingTableId !== this.updates.at(-1)?.routingTableId) this.table.clear()
      this.updates.push(update)
      for (const prefix of update.withdrawnRoutes) this.table.delete(prefix)
      for (const route of update.newRoutes) this.table.set(route.prefix, route)
    }
    return ccp.serializeCcpResponse()
  }

  /** Asks for routes: by default, from where it has got to. */
  listen(fields) {
    const { routingTableId = NO_TABLE, toEpochIndex = 0 } = this.updates.at(-1) ?? {}
    const known = { lastKnownRoutingTableId: routingTableId, lastKnownEpoch: toEpochIndex }
    return this.send(
      ccp.serializeCcpRouteControlRequest({ mode: ccp.Mode.MODE_SYNC, features: [], ...known, ...fields }),
    )
  }

  /** The next update. A route is a prefix, or a prefix and the hops behind the speaker. */
  update(routes, fields) {
    const asRoute = ([prefix, ...hops]) => ({ prefix, path: [this.address, ...hops], auth: AUTH, props: [] })
    return ccp.serializeCcpRouteUpdateRequest({
      speaker: this.address,
      routingTableId: this.tableId,
      holdDownTime: 600_000,
      fromEpochIndex: this.epoch,
      toEpochIndex: ++this.epoch,
      currentEpochIndex: this.epoch,
      newRoutes: routes.map((route) => asRoute([route].flat())),
      withdrawnRoutes: [],
      ...fields,
    })
  }

  async announce(routes, fields) {
    assert.equal((await this.send(this.update(routes, fields))).outcome, 'fulfilled')
  }

  withdraw(withdrawnRoutes) {
    return this.announce([], { withdrawnRoutes })
  }

  /** Waits until it has been told of exactly these prefixes, besides the connector's own address. */
  knows(prefixes) {
    return eventually(() => assert.deepEqual([...this.table.keys()].sort(), ['test.connector', ...prefixes].sort()))
  }
}

/** A speaker on a fake plugin, which rejects ordinary packets in its own name. */
export function fakeSpeaker(id) {
  const plugin = new FakePlugin()
  const speaker = Object.assign(new Speaker(`test.${id}`, (packet) => plugin.send(packet)), { plugin })
  plugin.respondToPeer = (packet) => speaker.hear(packet)
  plugin.respond = () => reject('F99', { message: id })
  return speaker
}

/** A connector with a listening speaker for each account, peers by default. `hopOf` says where a packet goes. */
export async function startPeering(peers, options, lifetime) {
  const speakers = Object.fromEntries(Object.keys(peers).map((id) => [id, fakeSpeaker(id)]))
  const accounts = { sender: {} }
  for (const [id, info] of Object.entries(peers))
    accounts[id] = { relation: 'peer', plugin: speakers[id].plugin, ...info }
  const { app, admin, sender } = await startConnector({ accounts, routeCleanupInterval: 20, ...options }, lifetime)
  for (const speaker of Object.values(speakers)) await speaker.listen()

  async function hopOf(destination) {
    const { code, message } = await sender.send({ destination })
    return code === 'F99' ? message : code
  }
  return { app, admin, hopOf, ...speakers }
}

export const numbered = (count, from = 0) => Array.from({ length: count }, (_, index) => `test.n${from + index}`)

/** Announces the routes in updates that each fit a packet. */
export async function announceAll(speaker, routes, perUpdate = 400) {
  for (let at = 0; at < routes.length; at += perUpdate) await speaker.announce(routes.slice(at, at + perUpdate))
}
