// The ways in which one peer or stranger can overload the public port. Each calls `count` for every answer.
import { generateKeyPairSync } from 'node:crypto'
import { connect as dial } from 'node:net'
import { serializeMessage } from 'btp-packet'
import { signedHeaders } from '#built/src/open-payments/signatures.js'
import { answerPackets, BtpSender, connect } from './btp-load.js'
import { message, readMessages } from './http-wire.js'
import { Frame } from './lean-client.js'
import { TOKEN } from './subjects.js'
import { prepareTemplate } from './traffic.js'

const CONNECTIONS = 256
const NOWHERE = prepareTemplate('test.nowhere', 64).packet

const connectAs = (id, port) => connect(port, TOKEN, `/accounts/${id}/btp`)

/** Writes one frame over and over, as fast as the socket takes it. */
const pour = (protocolName, data) => async (port, count) => {
  const client = await connectAs('flooder', port)
  client.onFrame = count
  const { bytes } = new Frame(serializeMessage(1, [{ protocolName, contentType: 0, data }]))
  const batch = Buffer.concat(Array(1000).fill(bytes))
  const write = () => client.socket.write(batch, write)
  write()
}

/** Sends `depth` requests on each connection, and another for each answer. A connection that closes is opened again. */
const post =
  (requestFor, { depth = 1, connections = CONNECTIONS } = {}) =>
  (port, count) => {
    const request = requestFor(port)
    function open() {
      const socket = dial(port, '127.0.0.1')
      socket.on('error', () => undefined).on('close', open)
      socket.write(Buffer.concat(Array(depth).fill(request)))
      readMessages(socket, (head) => {
        count()
        // A reset leaves no TIME_WAIT, of which a flood would run out of ports.
        if (/^connection: close/im.test(head)) socket.resetAndDestroy()
        else socket.write(request)
      })
    }
    for (let opened = 0; opened < connections; opened++) open()
  }

const head = (method, path, port) => [`${method} ${path} HTTP/1.1`, `host: 127.0.0.1:${port}`]
const packetWith = (token) => (port) =>
  message([...head('POST', '/accounts/poster/ilp', port), `authorization: Bearer ${token}`], NOWHERE)
const spspQuery = (port) => message([...head('GET', '/shop', port), 'accept: application/spsp4+json'], Buffer.alloc(0))

function grantRequest(port) {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519')
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid: 'flood', alg: 'EdDSA' }
  const access = [{ type: 'incoming-payment', actions: ['create'] }]
  const body = JSON.stringify({ client: { jwk }, access_token: { access } })
  const url = `http://127.0.0.1:${port}/auth`
  const headers = Object.entries(signedHeaders({ method: 'POST', url, body }, { id: jwk.kid, privateKey }))
  const lines = headers.filter(([name]) => !/^content-(type|length)$/i.test(name)).map((header) => header.join(': '))
  return message([...head('POST', '/auth', port), ...lines], Buffer.from(body), 'application/json')
}

export const FLOODS = {
  async 'BTP account, 8,000 good packets in flight'(port, count) {
    answerPackets(await connectAs('sink', port))
    const load = { destinations: ['test.connector.sink'], dataBytes: 64, inFlight: 8000 }
    new BtpSender(await connectAs('flooder', port), load).tally.add = count
  },
  'BTP account, packets with no route': pour('ilp', NOWHERE),
  'BTP account, unknown side protocol': pour('chatter', Buffer.alloc(64)),
  'HTTP account, 256 connections': post(packetWith(TOKEN)),
  'HTTP account, pipelining': post(packetWith(TOKEN), { depth: 2000, connections: 4 }),
  'Stranger, wrong token': post(packetWith('wrong')),
  'Stranger, SPSP queries': post(spspQuery),
  'Stranger, grant requests': post(grantRequest),
  'Stranger, grant requests, pipelining': post(grantRequest, { depth: 16 }),
  'Stranger, grant requests, 2,000 connections': post(grantRequest, { connections: 2000 }),
}
