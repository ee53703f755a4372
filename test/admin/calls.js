// For each admin route, a request that succeeds on `startFullNode`'s connector, after whatever has to come before it.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { get } from 'node:http'
import { idOf, newKey, send } from '../open-payments/auth/helpers.js'
import { payByGrant, PRIVATE_NOTE, SECRETS, unique } from '../support/full-node.js'
import { reject } from '../support/packets.js'
import { eventually } from '../support/waiting.js'
import { USD } from '../wallets/support.js'

const LOOPBACK = { relation: 'child', plugin: 'loopback', ...USD }

async function done(request) {
  const { status, body } = await request
  assert.ok(status < 300, `${status} ${JSON.stringify(body)}`)
  return body
}

async function newAccount({ admin }) {
  const id = unique('account')
  await done(admin.put(`/accounts/${id}`, LOOPBACK))
  return id
}

async function newRoute({ admin }) {
  const prefix = unique('test.route')
  await done(admin.put(`/routes/${prefix}`, { peerId: 'sink' }))
  return prefix
}

async function newWalletKey({ admin }) {
  return (await done(admin.post('/wallets/payer/keys', { jwk: newKey().jwk }))).jwk.kid
}

async function unknownSettlement({ admin, node }) {
  if ((await admin.get('/settlements')).settlements.length === 0)
    await node.sink.send({ destination: 'test.left.doubtful', amount: 60 })
  return eventually(
    async () => (await admin.get('/settlements')).settlements.find(({ state }) => state === 'unknown') ?? false,
  )
}

async function withAlert({ admin, node }) {
  const { respond } = node.doubtful
  node.doubtful.respond = () => reject('T04', { message: 'exceeded maximum balance.' })
  await node.sink.send({ destination: 'test.left.doubtful', amount: 1 })
  node.doubtful.respond = respond
  return (await admin.get('/alerts')).alerts.at(-1)
}

async function withHistory(scene) {
  await done(scene.admin.post(`/settlements/${(await unknownSettlement(scene)).id}/resolve`, { outcome: 'sent' }))
  await done(scene.admin.post('/balance', { accountId: 'doubtful', amountDiff: '1', note: PRIVATE_NOTE }))
}

/** Waits for the end, so that nothing goes on changing behind the next test. */
async function closeChannels({ admin, world }) {
  for (const { id } of (await admin.get('/channels')).channels) await done(admin.post(`/channels/${id}/close`))
  await eventually(async () => {
    world.nowSeconds += 86_400
    return (await admin.get('/channels')).channels.length === 0
  })
}

const openChannel = async ({ admin }) => (await done(admin.post('/channels', { accountId: 'right' }))).id
const pendingGrant = async ({ app, payer }) => ({ id: idOf(await app.pending(payer)) })
const nothing = () => ({})
const after = (step, call) => async (scene) => (await step(scene), call)

/** Each gives `{path, query, headers, body, finish}`, where `path` holds the values of the path's parameters. */
export const ADMIN_CALLS = {
  'GET /health': nothing,
  'GET /metrics': nothing,
  'GET /openapi.json': nothing,
  'GET /status': nothing,
  'GET /stats': nothing,
  'GET /alerts': after(withAlert, {}),
  'DELETE /alerts/:id': async (scene) => ({ path: { id: (await withAlert(scene)).id } }),
  'GET /transport': nothing,
  'GET /cluster': nothing,

  'GET /accounts': nothing,
  'GET /accounts/:id': () => ({ path: { id: 'sink' } }),
  'POST /accounts/:id': () => ({ path: { id: 'sink' }, body: { command: 'count' } }),
  'POST /addAccount': () => ({ body: { id: unique('added'), options: LOOPBACK } }),
  'PUT /accounts/:id': () => ({
    path: { id: unique('put') },
    body: {
      ...LOOPBACK,
      plugin: 'http',
      options: { incoming: { jwtSecret: `${SECRETS.jane}-too` } },
      balance: { minimum: '-Infinity', maximum: '100' },
      rateLimit: { refillCount: 10 },
      routePolicy: { accept: ['test.accepted'] },
    },
  }),
  'PATCH /accounts/:id': async (scene) => ({
    path: { id: await newAccount(scene) },
    body: { maxPacketAmount: '5', throughput: { incomingAmount: '7' }, balance: null },
  }),
  'DELETE /accounts/:id': async (scene) => ({ path: { id: await newAccount(scene) }, query: { force: true } }),
  'DELETE /accounts/:id/override': after(
    ({ admin }) => done(admin.request('PATCH', '/accounts/spare', { maxPacketAmount: '5' })),
    { path: { id: 'spare' } },
  ),
  'POST /accounts': () => ({
    body: {
      accountId: unique('java'),
      accountRelationship: 'peer',
      linkType: 'LOOPBACK',
      ...USD,
      maximumPacketAmount: 9,
    },
  }),

  'GET /balance': nothing,
  'POST /balance': () => ({ body: { accountId: 'sink', amountDiff: '-3', note: PRIVATE_NOTE } }),
  'GET /ledger': nothing,
  'GET /accounts/:id/history': after(withHistory, { path: { id: 'doubtful' }, query: { limit: 10 } }),
  'GET /rates': () => ({ query: { from: 'spare' } }),
  'PUT /rates': () => ({ body: { base: 'USD', rates: { EUR: '0.8', [unique('COIN')]: 2 } } }),

  'GET /routing': () => ({ query: { limit: 5 } }),
  'GET /routing/explain': after(({ admin }) => done(admin.put('/routes/test', { peerId: 'sink' })), {
    query: { destination: 'test.right.user' },
  }),
  'GET /routes': nothing,
  'PUT /routes/:prefix': () => ({
    path: { prefix: unique('test.put') },
    body: { peerId: 'sink', allowMoreSpecific: true },
  }),
  'DELETE /routes/:prefix': async (scene) => ({ path: { prefix: await newRoute(scene) }, query: { peerId: 'sink' } }),

  'GET /settlements': after(unknownSettlement, {}),
  'POST /settlements/:id/resolve': async (scene) => ({
    path: { id: (await unknownSettlement(scene)).id },
    body: { outcome: 'sent' },
  }),
  'GET /channels': after(openChannel, { query: { all: true }, finish: closeChannels }),
  'POST /channels/deploy': () => ({ body: { chainId: 'memory:1' } }),
  'POST /channels': () => ({ body: { accountId: 'right', deposit: '20000000' }, finish: closeChannels }),
  'POST /channels/:id/deposit': async (scene) => ({
    path: { id: await openChannel(scene) },
    body: { amount: '5' },
    finish: closeChannels,
  }),
  'POST /channels/:id/close': async (scene) => ({ path: { id: await openChannel(scene) }, finish: closeChannels }),

  'GET /wallets': () => ({ query: { limit: 4 } }),
  'GET /wallets/:name': () => ({ path: { name: 'payer' } }),
  'PUT /wallets/:name': () => ({
    path: { name: unique('wallet') },
    body: { ...USD, publicName: 'New', password: null },
  }),
  'GET /wallets/:name/history': after(({ node, payer }) => node.pay('payer', payer.url, 5), {
    path: { name: 'payer' },
  }),
  'POST /wallets/:name/deposits': () => ({
    path: { name: 'payer' },
    headers: { 'Idempotency-Key': unique('key') },
    body: { amount: '5' },
  }),
  'POST /wallets/:name/withdrawals': () => ({ path: { name: 'payer' }, body: { amount: '5' } }),
  'POST /wallets/:name/payments': ({ payee }) => ({
    path: { name: 'payer' },
    body: { receiver: payee.url, amount: '5', slippage: 0.5 },
  }),
  'GET /wallets/:name/payments/:id': async ({ node, payee }) => ({
    path: { name: 'payer', id: (await node.pay('payer', payee.url, 5)).id },
  }),

  'GET /wallets/:name/keys': () => ({ path: { name: 'app' } }),
  'POST /wallets/:name/keys': () => ({ path: { name: 'payer' }, body: { jwk: newKey().jwk } }),
  'DELETE /wallets/:name/keys/:kid': async (scene) => ({ path: { name: 'payer', kid: await newWalletKey(scene) } }),
  'GET /grants': after(payByGrant, { query: { state: 'issued' } }),
  'GET /grants/:id': async (scene) => ({ path: await pendingGrant(scene) }),
  'POST /grants/:id/approve': async (scene) => ({ path: await pendingGrant(scene) }),
  'POST /grants/:id/reject': async (scene) => ({ path: await pendingGrant(scene) }),
  'DELETE /grants/:id': async (scene) => ({ path: await pendingGrant(scene) }),

  'POST /admin/ilp/send': () => ({
    body: { destination: 'test.left.sink', amount: '10', data: Buffer.from(unique('data')).toString('base64') },
  }),
  'POST /admin/ilp/ping': () => ({ body: { destination: 'test.left.sink', timeoutMs: 20_000 } }),
  'POST /admin/invoices': () => ({ body: { amount: '5', expiresAt: '2200-01-01T00:00:00Z' } }),

  'GET /admin/peers': nothing,
  'POST /admin/peers': () => ({
    body: {
      id: unique('peer'),
      authToken: unique(SECRETS.bella),
      maxPacketAmount: '9',
      routes: [{ prefix: unique('test.peer') }],
    },
  }),
  'DELETE /admin/peers/:id': async (scene) => ({ path: { id: await newAccount(scene) } }),
  'GET /admin/routes': nothing,
  'POST /admin/routes': () => ({ body: { prefix: unique('test.toon'), nextHop: 'sink', priority: 2 } }),
  'DELETE /admin/routes/:prefix': async (scene) => ({ path: { prefix: await newRoute(scene) } }),

  'GET /': nothing,
  'GET /explorer': nothing,
  'GET /explorer/': nothing,
  'GET /explorer/files/*name': () => ({ path: { name: 'page/main.js' } }),
  'GET /explorer/events': () => ({ query: { outcome: 'rejected' } }),
  'GET /explorer/accounts': () => ({ query: { order: 'usage' } }),
  'GET /explorer/settlements': after(withHistory, {}),
  'GET /explorer/alerts': after(withAlert, {}),
  'GET /explorer/health': nothing,
}

/** A stream of events never ends, so only a refusal is read whole. */
async function openStream(request) {
  const [response] = await once(get(request.url, { headers: request.headers, agent: false }), 'response')
  response.destroy()
  return response.statusCode === 200 ? { status: 200, headers: response.headers, text: '' } : send(request)
}

/** Makes one of these calls as a generated client would. */
export async function callAdmin(port, route, { path = {}, query, headers: own, body }, credentials) {
  const [method, template] = route.split(' ')
  const url = new URL(
    template.replace(/[:*](\w+)/g, (_, name) => encodeURIComponent(path[name])),
    `http://127.0.0.1:${port}`,
  )
  url.search = new URLSearchParams(query)
  const request = { method, url: url.href, headers: { ...own, ...credentials }, body: body && JSON.stringify(body) }
  return template === '/explorer/events' ? openStream(request) : send(request)
}
