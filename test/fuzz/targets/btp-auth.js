// The first frame of a connection, to a listener on loopback.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { deserialize, Type } from 'btp-packet'
import fc from 'fast-check'
import { entry, openSocket, SECRET, startListener } from '../../plugins/btp/support.js'
import { btpFrames } from '../btp-packets.js'
import { mostly, mutatedText } from '../mutations.js'
import { attempt } from '../oracles.js'

export const quickCases = 120
export const refusals = []

const auth = fc.constant(entry('auth', ''))
const token = fc
  .oneof(fc.constant(SECRET), mostly(mutatedText, fc.constant(SECRET)))
  .map((text) => entry('auth_token', text))
const username = fc.string({ unit: 'binary' }).map((text) => entry('auth_username', text))
const requests = fc.record({
  type: fc.oneof({ weight: 5, arbitrary: fc.constant(Type.TYPE_MESSAGE) }, fc.constant(Type.TYPE_RESPONSE)),
  requestId: fc.nat(2 ** 32 - 1),
  data: fc.record({
    protocolData: fc.oneof(
      fc.tuple(auth, username, token),
      fc.array(fc.oneof(auth, username, token), { maxLength: 4 }),
    ),
  }),
})
export const inputs = fc.oneof({ weight: 4, arbitrary: btpFrames(requests) }, btpFrames())

const { url } = await startListener({ maxFrameBytes: 2 ** 20 })

function hasSecret({ type, data: { protocolData } }) {
  const offered = protocolData.find(({ protocolName }) => protocolName === 'auth_token')?.data.toString('latin1')
  return type === Type.TYPE_MESSAGE && protocolData[0]?.protocolName === 'auth' && offered === SECRET
}

export async function check(frame) {
  const request = attempt(deserialize, frame)
  const isAdmitted = request !== undefined && hasSecret(request)
  const socket = await openSocket(url)
  socket.send(frame)
  await Promise.race([once(socket, 'message'), socket.closed])

  const expected = request ? [[isAdmitted ? Type.TYPE_RESPONSE : Type.TYPE_ERROR, request.requestId]] : []
  assert.deepEqual(
    socket.frames.map(({ type, requestId }) => [type, requestId]),
    expected,
  )
  if (!isAdmitted) await socket.closed
  return isAdmitted
}
