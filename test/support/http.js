// Both ends of ILP over HTTP, made of nothing but Node.js, for the connector to talk to.
import { createHmac } from 'node:crypto'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { once } from 'node:events'
import http from 'node:http'
import http2 from 'node:http2'
import https from 'node:https'
import net from 'node:net'
import { buffer } from 'node:stream/consumers'
import tls from 'node:tls'
import { certificate } from './certificate.js'
import { startConnector } from './connector.js'
import { fulfill, prepare, read } from './packets.js'
import { cleanUp, freePort } from './resources.js'

const ignore = () => undefined

export const TOKEN = 'token-of-alice'
export const bearer = (token) => ({ authorization: `Bearer ${token}` })
export const httpAccount = (options, more) => ({ plugin: 'http', options, ...more })

export function jwt(secret, claims = {}, alg = 'HS256', digest = `sha${alg.slice(2)}`) {
  const signed = [{ alg }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')
  return `${signed}.${alg === 'none' ? '' : createHmac(digest, secret).update(signed).digest('base64url')}`
}

/** A connector with a public listener. Unless `accounts` says otherwise, alice posts to it and bob is a fake. */
export async function startPublic({ accounts, ...options } = {}) {
  const port = await freePort()
  const connector = await startConnector({
    publicPort: port,
    publicHost: '127.0.0.1',
    accounts: { alice: httpAccount({ incoming: { staticToken: TOKEN } }), bob: {}, ...accounts },
    ...options,
  })
  const origin = `${options.publicTls ? 'https' : 'http'}://127.0.0.1:${port}`
  return { ...connector, port, origin, url: `${origin}/accounts/alice/ilp` }
}

const answer = (status, headers, body) => ({
  status,
  headers,
  body,
  outcome: status === 200 && headers['content-type'] === 'application/octet-stream' ? read(body).outcome : status,
})

/** One HTTP/1.1 request. Its `outcome` is that of the ILP reply if there is one, else the status. */
export async function post(url, headers = bearer(TOKEN), body = prepare(), options = {}) {
  const { request } = url.startsWith('https') ? https : http
  const ca = url.startsWith('https') ? certificate().cert : undefined
  const sent = request(url, { method: 'POST', headers, agent: false, ca, ...options }).on('error', ignore)
  const [response] = await once(sent.end(body), 'response')
  return answer(response.statusCode, response.headers, await buffer(response))
}

export function http2Session(origin, options) {
  const session = http2.connect(origin, { ca: certificate().cert, ...options }).on('error', ignore)
  cleanUp(() => session.destroy())
  return session
}

/** A request whose body is still to be written. `answered` comes when the stream has closed. */
export function openStream(session, headers = bearer(TOKEN)) {
  const stream = session.request({ ':method': 'POST', ':path': '/accounts/alice/ilp', ...headers })
  const chunks = []
  let head = {}
  stream.on('response', (given) => (head = given)).on('data', (chunk) => chunks.push(chunk))
  stream.answered = new Promise((resolve) => {
    stream.on('error', ignore).on('close', () => resolve(answer(head[':status'], head, Buffer.concat(chunks))))
  })
  return stream
}

export function postHttp2(session, headers, body = prepare()) {
  const stream = openStream(session, headers)
  stream.end(body)
  return stream.answered
}

/** Grows with each HTTP/1 request that a server of this process has read, whether or not it has been served. */
export function watchRequests() {
  const arrivals = []
  const note = (arrival) => arrivals.push(arrival)
  subscribe('http.server.request.start', note)
  cleanUp(() => unsubscribe('http.server.request.start', note))
  return arrivals
}

/** A socket for requests written by hand. `heard` is all that has come back. */
export async function rawSocket(url) {
  const { protocol, hostname: host, port } = new URL(url)
  const isSecure = protocol === 'https:'
  const socket = isSecure ? tls.connect({ host, port, ca: certificate().cert }) : net.connect({ host, port })
  socket.heard = ''
  socket.on('error', ignore).on('data', (chunk) => (socket.heard += chunk.toString('latin1')))
  cleanUp(() => socket.destroy())
  await once(socket, isSecure ? 'secureConnect' : 'connect')
  return socket
}

export const requestHead = (headers, path = '/accounts/alice/ilp') =>
  [`POST ${path} HTTP/1.1`, 'host: localhost', ...Object.entries(headers).map((pair) => pair.join(': ')), '\r\n'].join(
    '\r\n',
  )

/** A peer's server that records its requests, and fulfils them unless `respond` is replaced. */
export async function httpPeer({ http2: isHttp2 = false, secure = false } = {}) {
  const port = await freePort()
  const origin = `${secure ? 'https' : 'http'}://127.0.0.1:${port}`
  const peer = { origin, url: `${origin}/ilp`, requests: [], sockets: [] }
  peer.respond = ({ body }, response) => response.end(fulfill(body))

  const create = isHttp2
    ? secure
      ? http2.createSecureServer
      : http2.createServer
    : (secure ? https : http).createServer
  const server = create(secure ? certificate() : {}, async (request, response) => {
    const seen = { path: request.url, headers: request.headers, body: await buffer(request).catch(ignore) }
    peer.requests.push(seen)
    peer.respond(seen, response)
  })
  server.on('connection', (socket) => peer.sockets.push(socket))
  peer.hangUp = () => peer.sockets.forEach((socket) => socket.destroy())
  cleanUp(() => peer.hangUp(server.close()))
  await once(server.listen(port, '127.0.0.1'), 'listening')
  return peer
}

/** For a raw socket. */
export const packetRequest = (token, packet = prepare()) =>
  Buffer.concat([Buffer.from(requestHead({ ...bearer(token), 'content-length': packet.length })), packet])

export const pipelined = (count, token = TOKEN) =>
  Buffer.concat(Array.from({ length: count }, () => packetRequest(token)))
