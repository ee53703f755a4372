import assert from 'node:assert/strict'
import { once } from 'node:events'
import { get } from 'node:http'
import { accessCheck } from '#built/src/admin/access.js'
import { startConnector } from '../support/connector.js'

/** Gives a function that makes a request with full control of its headers, and gives the response. */
async function serve(options) {
  const { admin } = await startConnector(options)
  const call = async (headers, { path = '/status', localAddress } = {}) => {
    const [response] = await once(get(admin.url + path, { headers, localAddress, agent: false }), 'response')
    return response.resume()
  }
  return { port: admin.port, call, status: async (...request) => (await call(...request)).statusCode }
}

function statusFor(options, address, path, headers = {}) {
  const defaults = { adminApiHost: '0.0.0.0', adminApiKey: '', adminApiAllowedIps: [], adminApiAllowedHosts: [] }
  try {
    accessCheck({ ...defaults, ...options })({ address, path, headers: { host: '192.0.2.1:7780', ...headers } })
    return 200
  } catch (error) {
    return error.status
  }
}

const basic = (pair) => ({ authorization: `Basic ${Buffer.from(pair).toString('base64')}` })

describe('access to the admin API', () => {
  it('takes the key as a bearer token, X-Api-Key or a Basic password', async () => {
    const { status, call } = await serve({ adminApiKey: 'k:ey' })
    const forms = (key) => [
      { authorization: `bearer ${key}` },
      { 'x-api-key': key },
      basic(`me:${key}`),
      basic(`:${key}`),
    ]
    for (const headers of forms('k:ey')) assert.equal(await status(headers), 200)
    for (const headers of [{}, basic('k:ey:'), ...['', 'k:e', 'k:eyy', 'K:EY'].flatMap(forms)]) {
      assert.equal(await status(headers), 401, JSON.stringify(headers))
    }
    assert.match((await call({})).headers['www-authenticate'], /^Basic /)
    for (const [path, expected] of [
      ['/health', 200],
      ['/metrics', 401],
      ['/health/', 401],
      ['/nothing', 401],
    ]) {
      assert.equal(await status({}, { path }), expected, path)
    }
  })

  it('goes by the address of the socket, with CIDR ranges', async function () {
    // Only Linux has all of 127/8 on its loopback interface.
    if (process.platform !== 'linux') this.skip()
    const { status } = await serve({ adminApiAllowedIps: ['127.0.1.0/30', '127.0.0.9'] })
    for (const [localAddress, expected] of Object.entries({
      '127.0.1.3': 200,
      '127.0.0.9': 200,
      '127.0.1.4': 403,
      '127.0.0.1': 403,
    })) {
      assert.equal(await status({ 'x-forwarded-for': '127.0.0.9' }, { localAddress }), expected, localAddress)
    }
  })

  it('gives callers off loopback only /metrics and /health, with neither a key nor ranges', () => {
    for (const address of ['192.0.2.7', '::ffff:192.0.2.7', '2001:db8::1', '']) {
      const statuses = ['/metrics', '/health', '/status', '/balance'].map((path) => statusFor({}, address, path))
      assert.deepEqual(statuses, [200, 200, 403, 403], address)
    }
    for (const address of ['127.0.0.1', '::1', '::ffff:127.0.0.1']) assert.equal(statusFor({}, address, '/status'), 200)
    assert.equal(statusFor({}, '192.0.2.7', '/metrics', { host: 'connector.internal' }), 200)
  })

  it('lets callers off loopback in by key or by range, and needs both if both are set', () => {
    const [key, ranges] = [{ adminApiKey: 'key' }, { adminApiAllowedIps: ['192.0.2.0/25', '2001:db8::/32'] }]
    const withKey = { 'x-api-key': 'key' }
    for (const [options, address, headers, expected] of [
      [key, '192.0.2.7', { ...withKey, host: 'any.example' }, 200],
      [ranges, '::ffff:192.0.2.127', {}, 200],
      [ranges, '2001:db8::1', {}, 200],
      [ranges, '192.0.2.128', {}, 403],
      [{ ...key, ...ranges }, '192.0.2.7', withKey, 200],
      [{ ...key, ...ranges }, '192.0.2.7', {}, 401],
      [{ ...key, ...ranges }, '192.0.2.128', withKey, 403],
    ]) {
      assert.equal(statusFor(options, address, '/status', headers), expected, address)
    }
  })

  it('refuses requests from another origin, even with the key', async () => {
    const { status, port } = await serve({ adminApiKey: 'key' })
    for (const [headers, expected] of [
      [{ origin: `http://127.0.0.1:${port}`, 'sec-fetch-site': 'same-origin' }, 200],
      [{ 'sec-fetch-site': 'none' }, 200],
      [{ origin: 'https://other.example' }, 403],
      [{ origin: `http://127.0.0.1:${port + 1}` }, 403],
      [{ origin: 'null' }, 403],
      [{ 'sec-fetch-site': 'same-site' }, 403],
      [{ 'sec-fetch-site': 'cross-site' }, 403],
    ]) {
      assert.equal(await status({ 'x-api-key': 'key', ...headers }), expected, JSON.stringify(headers))
    }
  })

  it('refuses a host name that is not its own', async () => {
    const { status, port } = await serve({ adminApiAllowedHosts: ['admin.example'] })
    for (const name of ['localhost', 'LOCALHOST', '[::1]', 'admin.example']) {
      assert.equal(await status({ host: `${name}:${port}` }), 200, name)
    }
    for (const name of ['rebound.example', 'localhost.rebound.example', '127.0.0.1.rebound.example']) {
      const host = `${name}:${port}`
      for (const path of ['/status', '/metrics']) assert.equal(await status({ host }, { path }), 403, name)
    }
  })
})
