// A frame on an authenticated connection, to a listener on loopback that echoes each ILP packet.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { deserialize, serializeMessage, Type } from 'btp-packet'
import { authFrame, ilp, openSocket, SECRET, startListener } from '../../plugins/btp/support.js'
import { btpFrames } from '../btp-packets.js'
import { attempt } from '../oracles.js'

export const quickCases = 100
export const refusals = []
export const inputs = btpFrames()

const PROTOCOL_ERROR = 1002
const LAST = Buffer.from('the last packet')

const { plugin, url } = await startListener({ maxFrameBytes: 2 ** 20, acceptTransfers: true })
const transfers = []
plugin.respond = (packet) => packet
plugin.registerMoneyHandler(async (amount) => void transfers.push(amount))

function answersTo({ type, requestId, data: { protocolData } }) {
  if (type === Type.TYPE_RESPONSE || type === Type.TYPE_ERROR) return []
  const packet = type === Type.TYPE_MESSAGE && protocolData.find(({ protocolName }) => protocolName === 'ilp')?.data
  return [{ type: Type.TYPE_RESPONSE, requestId, data: { protocolData: packet ? ilp(packet) : [] } }]
}

export async function check(frame) {
  const socket = await openSocket(url)
  const hears = async (count) => {
    while (socket.frames.length < count)
      assert.ok(Array.isArray(await Promise.race([once(socket, 'message'), socket.closed])), 'the connection closed')
    return socket.frames.splice(0)
  }
  socket.send(authFrame(SECRET))
  await hears(1)

  socket.send(frame)
  const request = attempt(deserialize, frame)
  if (request === undefined) {
    assert.deepEqual([await socket.closed, socket.frames, transfers.splice(0)], [PROTOCOL_ERROR, [], []])
    return false
  }

  const expected = answersTo(request)
  assert.deepEqual(await hears(expected.length), expected)
  // The connection still works, and nothing else was on its way.
  const last = serializeMessage(1, ilp(LAST))
  socket.send(last)
  assert.deepEqual(await hears(1), answersTo(deserialize(last)))
  assert.deepEqual(transfers.splice(0), request.type === Type.TYPE_TRANSFER ? [request.data.amount] : [])
  return true
}
