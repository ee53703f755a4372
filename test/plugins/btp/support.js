import { once } from 'node:events'
import { createServer } from 'node:http'
import { format } from 'node:util'
import { deserialize, serializeMessage, serializeResponse, Type } from 'btp-packet'
import { WebSocket, WebSocketServer } from 'ws'
import BtpPlugin from '#built/plugins/btp/index.js'
import { DIRECT } from '#built/src/kit/transport.js'
import { fulfill } from '../../support/packets.js'
import { cleanUp, freePort } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'

export const SECRET = 'link-secret'
export const host = '127.0.0.1'

export const entry = (protocolName, data) => ({ protocolName, contentType: 0, data: Buffer.from(data) })
export const ilp = (packet) => [entry('ilp', packet)]
/** As a client writes them to its socket. */
export const emptyPongs = (count) => Buffer.alloc(6 * count, Buffer.from([0x8a, 0x80, 0, 0, 0, 0]))
export const authFrame = (token) => serializeMessage(1, [entry('auth', ''), entry('auth_token', token)])

/** The ILP code that a request fails with. */
export const failureOf = (request) =>
  request.then(
    () => 'answered',
    (error) => error.ilpErrorCode,
  )

/** Our plugin alone. It fulfils what it is sent unless `respond` is replaced. */
export function createPlugin(options) {
  const logged = []
  const record = (...parameters) => logged.push(format(...parameters))
  const log = { error: record, warn: record, info: record, debug: record, trace: record }
  const plugin = Object.assign(new BtpPlugin(options, { log, transport: DIRECT }), { logged, respond: fulfill })
  plugin.registerDataHandler(async (packet) => plugin.respond(packet))
  cleanUp(() => plugin.disconnect())
  return plugin
}

export async function startListener({ tls, ...options } = {}) {
  const port = await freePort()
  const plugin = createPlugin({ listener: { port, host, secret: SECRET, tls }, ...options })
  await plugin.connect()
  return { plugin, port, url: `${tls ? 'wss' : 'ws'}://${host}:${port}` }
}

/** Keeps what arrives in `frames`, and the close code in `closed`. */
function record(webSocket) {
  webSocket.frames = []
  webSocket.closed = new Promise((resolve) => webSocket.once('close', resolve))
  webSocket.next = () => eventually(() => webSocket.frames.shift() ?? false)
  webSocket.on('error', () => undefined).on('message', (frame) => webSocket.frames.push(deserialize(frame)))
  cleanUp(() => webSocket.terminate())
  return webSocket
}

export async function openSocket(url, options) {
  const webSocket = record(new WebSocket(url, options))
  await once(webSocket, 'open')
  return webSocket
}

/** A bare WebSocket that has authenticated. */
export async function openClient(url, { token = SECRET, ...options } = {}) {
  const webSocket = await openSocket(url, options)
  webSocket.send(authFrame(token))
  if ((await webSocket.next()).type !== Type.TYPE_RESPONSE) throw new Error('not admitted')
  return webSocket
}

/** A bare server that admits anyone, or with `isMute` answers nobody. */
export async function startServer({ isMute = false, ...options } = {}) {
  const server = createServer()
  const sockets = []
  new WebSocketServer({ server, ...options }).on('connection', (webSocket) => {
    sockets.push(record(webSocket))
    if (!isMute)
      webSocket.once('message', () => webSocket.send(serializeResponse(webSocket.frames.pop().requestId, [])))
  })
  await once(server.listen(0, host), 'listening')
  cleanUp(() => server.close())
  return { sockets, server: `btp+ws://:${SECRET}@${host}:${server.address().port}` }
}

export async function fulfilNext(webSocket) {
  const { requestId, data } = await webSocket.next()
  webSocket.send(serializeResponse(requestId, ilp(fulfill(data.protocolData[0].data))))
}
