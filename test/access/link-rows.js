// Where accounts send packets: ILP over HTTP and BTP, on the public listener and on ports of their own.
import assert from 'node:assert/strict'
import { hash } from 'node:crypto'
import { serializeMessage, Type } from 'btp-packet'
import { entry, ilp, openClient, openSocket } from '../plugins/btp/support.js'
import { SECRETS } from '../support/full-node.js'
import { bearer, jwt, post } from '../support/http.js'
import { fulfill, prepare, read } from '../support/packets.js'
import { eventually } from '../support/waiting.js'
import { each, openAt, refusedWith, urlAt } from './rows.js'

const toSink = () => prepare({ destination: 'test.left.sink', amount: 1 })
const pick = (...names) => Object.fromEntries(names.map((name) => [`the secret of ${name}`, SECRETS[name]]))

/** The attempt, with a check that it is this account that pays. */
const paidBy =
  ({ admin }, id, attempt) =>
  async () => {
    const before = BigInt((await admin.balances())[id])
    const reply = await attempt()
    await eventually(async () => assert.equal(BigInt((await admin.balances())[id]), before + 1n), 5000)
    return reply
  }

async function postPacket(url, token, packet = toSink(), headers = {}) {
  const reply = await post(url, { ...(token !== undefined && bearer(token)), ...headers }, packet)
  return { ...reply, text: reply.body.toString() }
}

const overHttp =
  (listener, path, id, right, { wrong, others }) =>
  (scene) => {
    const attempt = (token) => postPacket(urlAt(scene.ports[listener], path), token)
    return {
      right: paidBy(scene, id, () => attempt(right)),
      none: each(401, attempt, { nothing: undefined, 'an empty token': '' }),
      wrong: each(401, attempt, wrong ?? { 'the start of the token': right.slice(0, -1) }),
      others: each(401, attempt, { ...pick('admin', 'outgoing', 'bella'), ...others }),
    }
  }

const JANES_JWT = jwt(SECRETS.jane, { sub: 'jane' })
const NOT_JANES = {
  wrong: {
    'an unsigned JWT': jwt('', { sub: 'jane' }, 'none'),
    'an expired JWT': jwt(SECRETS.jane, { sub: 'jane', exp: 1 }),
    'the secret itself': SECRETS.jane,
  },
  others: { "another account's JWT in this one's name": jwt(SECRETS.john, { sub: 'jane' }) },
}

/** A packet of ours awaits its reply from the account `caller`, which posts that by itself. */
const callback =
  (pathOf) =>
  async ({ node, peer, ports }) => {
    const count = peer.requests.length
    const reply = node.sink.send({ destination: 'test.left.caller', amount: 1, expiresInMs: 60_000 })
    const { headers, body } = await eventually(() => peer.requests[count] ?? false)
    const attemptAs = (id) => (token) =>
      postPacket(urlAt(ports.public, pathOf(id)), token, fulfill(body), { 'request-id': headers['request-id'] })
    const attempt = attemptAs('caller')
    return {
      right: () => attempt(SECRETS.caller),
      finish: async () => assert.equal((await reply).outcome, 'fulfilled'),
      none: each(401, attempt, { nothing: undefined }),
      wrong: each(401, attempt, pick('outgoing')),
      others: each(400, attemptAs('alice'), { 'another account that knows the Request-Id': SECRETS.alice }),
    }
  }

/** Sends a packet right behind the credentials, as a client would that does not wait for the verdict. */
async function sendOverBtp(url, { token, name = '', options }) {
  const socket = await openSocket(url, options).catch((error) => error)
  if (socket instanceof Error) return { status: Number(/\d+$/.exec(socket.message)), text: socket.message }
  const auth = [entry('auth', ''), entry('auth_username', name), entry('auth_token', token ?? '')]
  if (token !== undefined) socket.send(serializeMessage(1, auth))
  socket.send(serializeMessage(2, ilp(toSink())))

  const verdict = await socket.next()
  if (verdict.type === Type.TYPE_ERROR) {
    await socket.closed
    return { status: 'BTP error', text: JSON.stringify([verdict, ...socket.frames]) }
  }
  const { outcome } = read((await socket.next()).data.protocolData[0].data)
  return { status: outcome === 'fulfilled' ? 200 : outcome, text: '' }
}

const overBtp = (listener, path, id, others) => (scene) => {
  const attempt = (token) => sendOverBtp(urlAt(scene.ports[listener], path, 'ws'), { token, name: id })
  return {
    right: paidBy(scene, id, () => attempt(SECRETS[id])),
    none: each('BTP error', attempt, { 'no auth message': undefined, 'an empty token': '' }),
    wrong: each('BTP error', attempt, { 'the start of the token': SECRETS[id].slice(0, -1) }),
    others: each('BTP error', attempt, pick('admin', 'alice', ...others)),
  }
}

/** Any token opens the account. What it decides is whose packets a client gets. */
const miniAccounts = (listener, path, id) => (scene) => {
  const url = urlAt(scene.ports[listener], path, 'ws')
  const attempt = (credentials) => sendOverBtp(url, credentials)
  async function listenIn() {
    const address = hash('sha256', 'token of a client', 'base64url')
    const { frames } = await openClient(url, { token: address })
    const { outcome } = await scene.node.sink.send({ destination: `test.left.${id}.${address}`, amount: 0 })
    return { status: frames.length === 0 ? outcome : 'delivered', text: '' }
  }
  return {
    right: paidBy(scene, id, () => attempt({ token: 'any token' })),
    none: each('BTP error', attempt, { 'no auth message': {} }),
    wrong: each('BTP error', attempt, { 'an empty token': { token: '' } }),
    others: [
      ...each(401, attempt, { 'a web page': { token: 'any token', options: { origin: 'https://site.example' } } }),
      ...refusedWith('F02', { "a client that knows another's address": listenIn }),
    ],
  }
}

export const PUBLIC_LINK_ROWS = {
  'POST /accounts/:id/ilp': overHttp('public', '/accounts/alice/ilp', 'alice', SECRETS.alice, {
    others: { ...pick('arthur', 'carl'), "another account's JWT": JANES_JWT },
  }),
  'POST /accounts/:id/ilp with a JWT': overHttp('public', '/accounts/jane/ilp', 'jane', JANES_JWT, NOT_JANES),
  'POST /accounts/:id/ilp as a callback': callback((id) => `/accounts/${id}/ilp`),
  'POST /ilp': overHttp('public', '/ilp', 'arthur', SECRETS.arthur, { others: pick('carl') }),
  'POST /ilp with a JWT': overHttp('public', '/ilp', 'jane', JANES_JWT, NOT_JANES),
  'POST /ilp as a callback': callback(() => '/ilp'),
  'UPGRADE /accounts/:id/btp': overBtp('public', '/accounts/bella/btp', 'bella', ['boris', 'dora']),
  'UPGRADE /accounts/:id/btp to mini-accounts': miniAccounts('public', '/accounts/guests/btp', 'guests'),
  'UPGRADE /': overBtp('public', '/', 'boris', ['dora']),
}

export const OWN_PORT_ROWS = {
  ownHttp: {
    'POST /*': overHttp('ownHttp', '/any/path', 'carl', SECRETS.carl, { others: pick('alice') }),
    'GET /*': openAt('ownHttp', 'GET', '/any/path'),
  },
  ownBtp: { 'UPGRADE /*': overBtp('ownBtp', '/any/path', 'dora', ['bella']) },
  miniAccounts: { 'UPGRADE /*': miniAccounts('miniAccounts', '/any/path', 'crowd') },
}
