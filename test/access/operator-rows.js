// The listeners that are the operator's: admin, explorer, settlement, the mesh and the paying proxy.
import { hash } from 'node:crypto'
import { once } from 'node:events'
import { connect } from 'node:tls'
import { Wire } from '#built/src/cluster/wire.js'
import { ADMIN_CALLS, callAdmin } from '../admin/calls.js'
import { send } from '../open-payments/auth/helpers.js'
import { SECRETS, unique } from '../support/full-node.js'
import { bearer } from '../support/http.js'
import { each, open, urlAt } from './rows.js'

const basic = (user, password) => ({ authorization: `Basic ${btoa(`${user}:${password}`)}` })

const WEB_PAGE = { origin: 'https://site.example' }
const OWN_FETCH = { 'user-agent': 'ilp-switchyard' }

/** For a listener that has a key. */
const withKey =
  (key, otherKey) =>
  (attempt, { appToken }) => ({
    right: () => attempt(bearer(key)),
    none: each(401, attempt, { nothing: {} }),
    wrong: each(401, attempt, {
      'the start of the key': bearer(key.slice(0, -1)),
      'a longer key': { 'x-api-key': `${key}0` },
      'the key as a user name': basic(key, ''),
    }),
    others: [
      ...each(401, attempt, {
        "the other listener's key": bearer(otherKey),
        "a peer's token": bearer(SECRETS.alice),
        "a wallet's password": basic('payer', SECRETS.password),
        "a client's access token": { authorization: `GNAP ${appToken}` },
      }),
      ...each(403, attempt, { 'a web page, to which the browser has added the key': { ...bearer(key), ...WEB_PAGE } }),
    ],
  })

/** For one that trusts loopback, where being on this machine is the credential. */
const onLoopback = (borrowers) => (attempt) => ({
  right: () => attempt({}),
  hasNoCredential: true,
  others: each(403, attempt, { 'a web page': WEB_PAGE, 'a fetch that an outsider asked for': OWN_FETCH, ...borrowers }),
})

const ADMIN_KEY = withKey(SECRETS.admin, SECRETS.engine)
const LOCAL_CALLERS = onLoopback({
  'an image on a web page': { 'sec-fetch-site': 'cross-site' },
  'a name that was pointed at loopback': { host: 'site.example' },
})

function adminRows(listener, guard, routes = Object.keys(ADMIN_CALLS)) {
  const row = (route) => async (scene) => {
    const call = await ADMIN_CALLS[route](scene)
    const attempt = (credentials) => callAdmin(scene.ports[listener], route, call, credentials)
    if (route === 'GET /health') return open(() => attempt({}))
    // An invoice is derived, not stored.
    return { ...guard(attempt, scene), finish: call.finish, isTraceless: route === 'POST /admin/invoices' }
  }
  return Object.fromEntries(routes.map((route) => [route, row(route)]))
}

function settlementRows(guard) {
  const row = (resource, body) => (scene) => {
    const url = urlAt(scene.ports.settlement, `/accounts/engineered/${resource}`)
    const headers = { 'idempotency-key': unique('key') }
    return guard((credentials) => send({ method: 'POST', url, headers: { ...headers, ...credentials }, body }), scene)
  }
  return {
    'POST /accounts/:id/settlements': row('settlements', JSON.stringify({ amount: '5', scale: 2 })),
    'POST /accounts/:id/messages': row('messages', 'hello'),
  }
}

/** Joins the mesh with this key, and asks the leader to store a route. */
async function askThroughMesh({ ports, admin }, psk) {
  const { instanceId } = await admin.get('/cluster')
  const withPsk = { ciphers: 'PSK', pskCallback: () => ({ psk, identity: 'switchyard' }) }
  const options = { host: '127.0.0.1', port: ports.mesh, maxVersion: 'TLSv1.2', checkServerIdentity: () => undefined }
  const socket = connect({ ...options, ...(psk && withPsk) })
  try {
    await once(socket, 'secureConnect')
    const ignore = () => undefined
    const wire = new Wire(socket, ignore, ignore)
    wire.tell('hello', ['visitor', instanceId])
    const request = { parameters: { prefix: unique('test.mesh') }, query: {}, body: { peerId: 'sink' } }
    const [{ status, json }] = await wire.ask('PUT /routes/:prefix', request)
    return { status, text: json }
  } catch (error) {
    return { status: /^ERR_SSL_.*ALERT/.test(error.code) ? 'TLS alert' : error.code, text: error.message }
  } finally {
    socket.destroy()
  }
}

export const OPERATOR_ROWS = {
  admin: adminRows('admin', ADMIN_KEY),
  explorer: adminRows(
    'explorer',
    ADMIN_KEY,
    Object.keys(ADMIN_CALLS).filter((route) => route.startsWith('GET ')),
  ),
  settlement: settlementRows(withKey(SECRETS.engine, SECRETS.admin)),
  mesh: {
    async 'CONNECT /*'(scene) {
      const stored = async (name) => Buffer.from(await scene.store.get(`!secret:${name}`), 'base64')
      const [key, attempt] = [await stored('cluster'), (psk) => askThroughMesh(scene, psk)]
      return {
        right: () => attempt(key),
        none: each('TLS alert', attempt, { 'ordinary TLS': undefined }),
        wrong: each('TLS alert', attempt, { 'another key': hash('sha256', key, 'buffer') }),
        others: each('TLS alert', attempt, {
          'the admin key': Buffer.from(SECRETS.admin),
          "the store's secret for invoices": await stored('invoices'),
        }),
      }
    },
  },
  proxy: {
    'ANY /*': ({ ports }) => LOCAL_CALLERS((headers) => send({ url: urlAt(ports.proxy, '/letter'), headers })),
  },
}

/** The same listeners as they are by default, without a key. */
export const KEYLESS_ROWS = { admin: adminRows('admin', LOCAL_CALLERS), settlement: settlementRows(onLoopback()) }

/** What gets discovery past a guard that stands before all routes. The proxy would pay for each probe that passed. */
export const PROBING_HEADERS = {
  admin: bearer(SECRETS.admin),
  explorer: bearer(SECRETS.admin),
  settlement: bearer(SECRETS.engine),
  proxy: WEB_PAGE,
}
