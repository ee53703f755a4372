// A client and an owner made of nothing but Node.js, for what the SDK cannot be made to do.
import assert from 'node:assert/strict'
import { generateKeyPairSync, hash, randomUUID, sign } from 'node:crypto'
import { httpPeer, post } from '../../support/http.js'
import { startHost } from '../../wallets/support.js'
import { FINISH, newClient, serving } from '../support.js'

export const PASSWORD = 'correct horse battery'
export const INTERACT = { start: ['redirect'], finish: FINISH }
export const QUOTES = [{ type: 'quote', actions: ['create', 'read'] }]

export const spending = (wallet, limits, actions = ['create']) => [
  { type: 'outgoing-payment', actions, identifier: wallet.url, limits },
]
export const idOf = (grant) => grant.continue.uri.split('/').at(-1)
export const holding = ({ continue: next }) => ({ url: next.uri, accessToken: next.access_token.value })
export const managing = (token) => ({ url: token.manage, accessToken: token.value })
export const referenceIn = (url) => ({ interact_ref: new URL(url).searchParams.get('interact_ref') })

/** `ok`, or the status and code of the SDK's error. */
export const outcomeOf = (call) =>
  call.then(
    () => 'ok',
    (error) => `${error.status} ${error.code}`,
  )

async function newKeyHolder(host, name = 'app') {
  const [{ url }, key] = [await host.wallet(name), newKey()]
  await host.admin.post(`/wallets/${name}/keys`, { jwk: key.jwk })
  return { ...key, name, url }
}

/** A host where alice has money, bob has none, and `app` is the SDK. */
export async function startScene({ start = startHost, newApp = newClient, openPayments, password, ...options } = {}) {
  const host = await start(serving(openPayments, options))
  const [alice, bob] = [await host.wallet('alice', { funds: 100_000, password }), await host.wallet('bob')]
  return { host, alice, bob, app: await newApp(host), auth: `${host.url}/auth` }
}

/** The same with only a wallet address and a key as `app`, since the SDK is slow to start. */
export const startBareScene = (options) => startScene({ newApp: newKeyHolder, ...options })

export function newKey(kid = randomUUID()) {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519')
  return { privateKey, jwk: { ...publicKey.export({ format: 'jwk' }), kid, alg: 'EdDSA' } }
}

export const digestOf = (body, bits = 512) => `sha-${bits}=:${hash(`sha${bits}`, body, 'base64')}:`
export const nowInSeconds = () => Math.floor(Date.now() / 1000)

/** A request signed as RFC 9421 says, unless the options say otherwise. */
export function signed({ privateKey, jwk }, method, url, options = {}) {
  const { token, json, body = json === undefined ? '' : JSON.stringify(json), label = 'sig1' } = options
  const headers = {
    ...(token !== undefined && { authorization: `GNAP ${token}` }),
    ...(body !== '' && { 'content-digest': digestOf(body), 'content-type': 'application/json' }),
    ...options.headers,
  }
  const { covered = ['@method', '@target-uri', ...Object.keys(headers)] } = options
  const { parameters = `;keyid="${jwk.kid}";created=${nowInSeconds()}` } = options
  const values = { '@method': method, '@target-uri': url, ...headers, ...options.values }
  const input = `(${covered.map((name) => `"${name}"`).join(' ')})${parameters}`
  const base = [...covered.map((name) => `"${name}": ${values[name]}`), `"@signature-params": ${input}`].join('\n')
  const signature = sign(null, Buffer.from(base, 'latin1'), privateKey).toString('base64')
  return {
    method,
    url,
    body,
    headers: { ...headers, 'signature-input': `${label}=${input}`, signature: `${label}=:${signature}:` },
  }
}

export const withHeaders = (request, headers) => ({ ...request, headers: { ...request.headers, ...headers } })

/** Its `outcome` is the status, with the error's code if there is one. */
export async function send({ method = 'GET', url, headers = {}, body = '' }, options) {
  const length = body === '' ? {} : { 'content-length': Buffer.byteLength(body) }
  const reply = await post(url, { ...length, ...headers }, Buffer.from(body), { method, ...options })
  const text = reply.body.toString()
  const json = reply.headers['content-type']?.includes('json') ? JSON.parse(text) : undefined
  return { ...reply, text, json, outcome: [reply.status, json?.error?.code].join(' ').trim() }
}

/** Signs with this key, as the wallet address `key.url` if there is one. */
export function byHand(key, { url: origin }) {
  const call = (method, url, options) => send(signed(key, method, new URL(url, origin).href, options))
  const client = key.url ?? { jwk: key.jwk }
  const ask = (access, rest) => call('POST', '/auth', { json: { client, access_token: { access }, ...rest } })
  return {
    call,
    ask,
    async token(access = QUOTES) {
      const { json, text } = await ask(access)
      assert.ok(json.access_token, text)
      return json.access_token
    },
    /** 404 for a token that works, since there is no such quote. */
    probe: async ({ value }) => (await call('GET', `/quotes/${randomUUID()}`, { token: value })).status,
  }
}

/** A client whose wallet address is on another server. Change `keys`, `publicName` or `status` as the test goes. */
export async function remoteClient(publicName) {
  const server = await httpPeer()
  const key = newKey()
  const client = { ...key, url: `${server.origin}/shop`, keys: [key.jwk], publicName, status: 200, server }
  server.respond = ({ path }, response) => {
    const document = path.endsWith('/jwks.json') ? { keys: client.keys } : { publicName: client.publicName }
    response.writeHead(client.status).end(JSON.stringify(document))
  }
  return client
}

/** Loads the consent page. Gives it with a function that posts its form as a browser would. */
export async function visit(grant, otherCookies = '') {
  const url = grant.interact.redirect
  const page = await send({ url })
  const cookie = page.headers['set-cookie']?.[0].split(';')[0]
  const [, form] = /name="form" value="([^"]+)"/.exec(page.text) ?? []
  const answer = (fields, headers) =>
    send({
      method: 'POST',
      url,
      headers: { cookie: `${cookie}; ${otherCookies}`, origin: new URL(url).origin, ...headers },
      body: new URLSearchParams({ form, ...fields }).toString(),
    })
  return { ...page, cookie, form, answer, approve: (password) => answer({ decision: 'approve', password }) }
}
