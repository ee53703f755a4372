// A CCP peer that does little work of its own, so that the connector is what is measured.
import assert from 'node:assert/strict'
import { randomBytes, randomUUID } from 'node:crypto'
import { deserialize, serializeMessage, serializeResponse } from 'btp-packet'
import { deserializeIlpPrepare, serializeIlpPrepare } from 'ilp-packet'
import * as ccp from 'ilp-protocol-ccp'
import { Reader } from 'oer-utils'
import { cleanUp } from '../support/resources.js'
import { answerPackets, connect } from './btp-load.js'
import { Frame } from './lean-client.js'
import { TOKEN } from './subjects.js'

const MESSAGE = 6
const FULFILL = 13
const UPDATE_HEADER_BYTES = 32
const ROUTES_PER_UPDATE = 350

const ilp = (data) => [{ protocolName: 'ilp', contentType: 0, data }]

/** Neighbouring indexes lie far apart in the table. */
export const prefixAt = (index) => `test.r${(Math.imul(index, 0x9e3779b1) >>> 0).toString(36)}.wallet`

/** The fields of the updates that announce this many routes. */
export function updatesFor(count) {
  const routingTableId = randomUUID()
  const [path, auth] = [['test.feeder', 'test.origin'], randomBytes(32)]
  return Array.from({ length: Math.ceil(count / ROUTES_PER_UPDATE) }, (_, update) => {
    const from = update * ROUTES_PER_UPDATE
    const to = Math.min(count, from + ROUTES_PER_UPDATE)
    const newRoutes = Array.from({ length: to - from }, (_, at) => ({
      prefix: prefixAt(from + at),
      path,
      auth,
      props: [],
    }))
    const epochs = { currentEpochIndex: count, fromEpochIndex: from, toEpochIndex: to }
    const table = { speaker: 'test.feeder', routingTableId, holdDownTime: 3_600_000 }
    return deserializeIlpPrepare(
      ccp.serializeCcpRouteUpdateRequest({ ...table, ...epochs, newRoutes, withdrawnRoutes: [] }),
    )
  })
}

export class RoutePeer {
  announced = 0
  withdrawn = 0
  #onReply

  static async connect(port) {
    return new RoutePeer(await connect(port, TOKEN))
  }

  constructor(client) {
    this.client = client
    cleanUp(() => client.socket.destroy())
    answerPackets(client)
    const answerPacket = client.onFrame
    client.onFrame = (bytes, start, end) => {
      const frame = bytes.subarray(start, end)
      if (frame[0] !== MESSAGE) this.#onReply?.(deserialize(frame).data.protocolData[0].data)
      else if (frame.includes('peer.route.')) this.#hear(deserialize(frame))
      else answerPacket(bytes, start, end)
    }
  }

  listen() {
    const known = { lastKnownRoutingTableId: randomUUID(), lastKnownEpoch: 0 }
    return this.#send(ccp.serializeCcpRouteControlRequest({ mode: ccp.Mode.MODE_SYNC, features: [], ...known }))
  }

  async feed(updates) {
    for (const update of updates)
      await this.#send(serializeIlpPrepare({ ...update, expiresAt: new Date(Date.now() + 60_000) }))
  }

  async #send(packet) {
    const reply = await new Promise((resolve) => {
      this.#onReply = resolve
      this.client.send(new Frame(serializeMessage(1, ilp(packet))))
      this.client.flush()
    })
    assert.equal(reply[0], FULFILL, reply.toString())
  }

  /** Reads only the counts. Withdrawals are counted in updates that hold nothing else. */
  #hear({ requestId, data: { protocolData } }) {
    const { destination, data } = deserializeIlpPrepare(protocolData[0].data)
    if (destination === ccp.CCP_UPDATE_DESTINATION) {
      const reader = Reader.from(data.subarray(UPDATE_HEADER_BYTES))
      reader.skipVarOctetString()
      const count = reader.readVarUIntNumber()
      this.announced += count
      if (count === 0) this.withdrawn += reader.readVarUIntNumber()
    }
    this.client.send(new Frame(serializeResponse(requestId, ilp(ccp.serializeCcpResponse()))))
  }
}
