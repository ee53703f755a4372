// The ways in which one peer or stranger can overload a port. Each calls `count` for every answer.
import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { connect as dial } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { connect as dialTls, createSecureContext } from 'node:tls'
import { serializeMessage } from 'btp-packet'
import { signedHeaders } from '#built/src/open-payments/signatures.js'
import { answerPackets, BtpSender, connect } from './btp-load.js'
import { callRepeatedly, head, message, spspQuery } from './http-wire.js'
import { authFrame, Frame, upgradeHeaders } from './lean-client.js'
import { TOKEN } from './subjects.js'
import { prepareTemplate } from './traffic.js'

const CONNECTIONS = 256
const NOWHERE = prepareTemplate('test.nowhere', 64).packet
const btpMessage = (protocolName, data) =>
  new Frame(serializeMessage(1, [{ protocolName, contentType: 0, data }])).bytes
const PONG = new Frame(Buffer.alloc(0), 10).bytes

const connectAs = (id, port) => connect(port, TOKEN, `/accounts/${id}/btp`)

const send = (inFlight) => async (port, count) => {
  answerPackets(await connectAs('sink', port))
  const load = { destinations: ['test.connector.sink'], dataBytes: 64, inFlight }
  new BtpSender(await connectAs('flooder', port), load).tally.add = count
}

/** Writes one frame over and over, as fast as the socket takes it. */
const pour = (protocolName, data) => async (port, count) => {
  const client = await connectAs('flooder', port)
  client.onFrame = count
  const batch = Buffer.concat(Array(1000).fill(btpMessage(protocolName, data)))
  const write = () => client.socket.write(batch, write)
  write()
}

const post = (requestFor, shape) => (port, count) =>
  callRepeatedly(port, requestFor(port), { connections: CONNECTIONS, ...shape }, count)

/** Hangs up as soon as `open` has given a socket, and dials again. */
const redial =
  (open, connections = CONNECTIONS) =>
  (port, count) => {
    const again = () =>
      void open(port).then(
        (socket) => (count(), socket.resetAndDestroy(), again()),
        () => again(),
      )
    for (let opened = 0; opened < connections; opened++) again()
  }

async function openTcp(port) {
  const socket = dial(port, '127.0.0.1')
  await once(socket, 'connect')
  return socket.on('error', () => undefined)
}

async function openChunked(port) {
  const socket = await openTcp(port)
  const headers = ['content-type: application/json', 'transfer-encoding: chunked']
  socket.write([...head('POST', '/auth', port), ...headers, '', ''].join('\r\n'))
  return socket
}

function openBtp(token, account = 'flooder') {
  const { bytes } = authFrame(token)
  const headers = Object.entries(upgradeHeaders()).map((header) => header.join(': '))
  return async (port) => {
    const socket = await openTcp(port)
    socket.write([...head('GET', `/accounts/${account}/btp`, port), ...headers, '', ''].join('\r\n'))
    await once(socket, 'data')
    socket.write(bytes)
    await once(socket, 'data')
    return socket
  }
}

/** Sends one thing many times on each connection, by default to fill its first read, and then hangs up. */
const withBlast = (open, unit, { times = Math.floor(60_000 / unit.length), staysMs = 100 } = {}) => {
  const blast = Buffer.alloc(unit.length * times, unit)
  return async (port) => {
    const socket = await open(port)
    socket.resume().write(blast)
    await sleep(staysMs)
    return socket
  }
}

const secureContext = createSecureContext()

async function openTls(port) {
  const socket = await openTcp(port)
  const secured = dialTls({ socket, secureContext, rejectUnauthorized: false }).on('error', () => undefined)
  await once(secured, 'secureConnect')
  return socket
}

const packetWith =
  (token, ...headers) =>
  (port) =>
    message([...head('POST', '/accounts/poster/ilp', port), `authorization: Bearer ${token}`, ...headers], NOWHERE)
const probe = (port) => message(head('GET', '/health', port), Buffer.alloc(0))
const forgedReceipt = (port) =>
  message(head('POST', '/verify', port), Buffer.from(Buffer.alloc(58, 1).toString('base64')))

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

/** By the port that they are sent to. */
export const FLOODS = {
  public: {
    'BTP account, 500 good packets in flight': send(500),
    'BTP account, 8,000 good packets in flight': send(8000),
    'BTP account, packets with no route': pour('ilp', NOWHERE),
    'BTP account, unknown side protocol': pour('chatter', Buffer.alloc(64)),
    'BTP account, reconnecting': redial(openBtp(TOKEN)),
    'Client of mini-accounts, pongs and reconnecting': redial(withBlast(openBtp('anyone', 'crowd'), PONG)),
    'Client of mini-accounts, 256 packets on each connection': redial(
      withBlast(openBtp('anyone', 'crowd'), btpMessage('ilp', NOWHERE), { times: 256, staysMs: 3000 }),
      1000,
    ),
    'HTTP account, 32 connections': post(packetWith(TOKEN), { connections: 32 }),
    'HTTP account, 256 connections': post(packetWith(TOKEN)),
    'HTTP account, pipelining': post(packetWith(TOKEN), { depth: 2000, connections: 4 }),
    'HTTP account, a connection for each packet': post(packetWith(TOKEN, 'connection: close')),
    'Stranger, wrong HTTP token': post(packetWith('wrong')),
    'Stranger, wrong BTP token': redial(openBtp('wrong')),
    'Stranger, SPSP queries': post((port) => spspQuery('/shop', port)),
    'Stranger, grant requests': post(grantRequest),
    'Stranger, grant requests, 4 connections': post(grantRequest, { connections: 4 }),
    'Stranger, grant requests, 2,000 connections': post(grantRequest, { connections: 2000 }),
    'Stranger, grant requests, 8,000 connections': post(grantRequest, { connections: 8000 }),
    'Stranger, grant requests, pipelining': post(grantRequest, { depth: 16 }),
    'Stranger, 60 KB of requests on each connection': redial(withBlast(openTcp, 'GET / HTTP/1.1\r\nhost: a\r\n\r\n')),
    'Stranger, a body in chunks of one byte': redial(withBlast(openChunked, '1\r\n \r\n')),
    'Stranger, connecting and hanging up': redial(openTcp),
  },
  tls: { 'Stranger, TLS handshakes': redial(openTls) },
  health: { 'Stranger, health probes': post(probe) },
  verifier: { 'Stranger, forged receipts': post(forgedReceipt) },
}
