import assert from 'node:assert/strict'
import { once } from 'node:events'
import { WebSocket } from 'ws'
import { certificate } from '../support/certificate.js'
import { startConnector } from '../support/connector.js'
import {
  bearer,
  http2Session,
  httpAccount,
  jwt,
  openStream,
  post,
  postHttp2,
  startPublic,
  TOKEN,
} from '../support/http.js'
import { prepare } from '../support/packets.js'
import { eventually } from '../support/waiting.js'

const withToken = (staticToken) => httpAccount({ incoming: { staticToken } })
const withSecret = (jwtSecret) => httpAccount({ incoming: { jwtSecret } })

describe('the public listener', () => {
  it('books a packet to the account that the path or the token names', async () => {
    const { origin, url, admin } = await startPublic({ accounts: { carol: withToken('other') } })
    assert.equal((await post(url)).outcome, 'fulfilled')
    assert.equal((await post(`${origin}/ilp`, bearer('other'), prepare({ amount: 7 }))).outcome, 'fulfilled')
    assert.deepEqual(await admin.balances(), { alice: '100', carol: '7', bob: '-107' })
  })

  it('gives one answer to a wrong token, a missing one, and an unknown account', async () => {
    const { origin, url, bob } = await startPublic({ accounts: { carol: withToken('other') } })
    const answers = await Promise.all([
      post(url, bearer('other')),
      post(url, {}),
      post(`${origin}/ilp`, bearer('a.b.c')),
      post(`${origin}/ilp`, {}),
      post(`${origin}/accounts/nobody/ilp`),
      post(`${origin}/accounts/bob/ilp`),
    ])
    assert.deepEqual(
      new Set(answers.map(({ status, body }) => `${status} ${body}`)),
      new Set(['401 the token is missing or wrong.']),
    )
    assert.equal(bob.received.length, 0)
  })

  it('refuses a shared token at /ilp until only one account has it', async () => {
    const { origin, url, admin } = await startPublic()
    const carol = { relation: 'child', assetCode: 'USD', assetScale: 2, ...withToken(TOKEN) }
    await admin.put('/accounts/carol', carol)
    const { status, body } = await post(`${origin}/ilp`)
    assert.match(`${status} ${body}`, /^401 .*ambiguous/)
    assert.equal((await post(url)).outcome, 'fulfilled')

    await admin.put('/accounts/carol', { ...carol, ...withToken('new') })
    assert.equal((await post(`${origin}/ilp`)).outcome, 'fulfilled')
    assert.equal((await post(`${origin}/accounts/carol/ilp`)).status, 401)
    await admin.request('DELETE', '/accounts/carol')
    assert.equal((await post(`${origin}/ilp`, bearer('new'))).status, 401)
  })

  it('finds the account of a JWT by its subject, or else by its secret', async () => {
    const accounts = { carol: withSecret('own'), dave: withSecret('shared'), erin: withSecret('shared') }
    const { origin, admin } = await startPublic({ accounts })
    const send = async (...token) => (await post(`${origin}/ilp`, bearer(jwt(...token)))).outcome
    assert.equal(await send('own'), 'fulfilled')
    assert.equal(await send('shared', { sub: 'erin' }), 'fulfilled')
    assert.equal(await send('shared'), 401)
    assert.equal(await send('own', { sub: 'dave' }), 401)
    assert.equal(await send('wrong', { sub: { toString: 1 } }), 401)
    assert.deepEqual(await admin.balances(), { alice: '0', carol: '100', dave: '0', erin: '100', bob: '-200' })
  })

  it('serves no admin route', async () => {
    const { origin, url } = await startPublic()
    for (const path of ['/', '/status', '/accounts', '/accounts/alice', '/balance', '/metrics', '/ledger']) {
      for (const method of ['GET', 'POST', 'PUT', 'DELETE'])
        assert.equal((await post(origin + path, bearer(TOKEN), '', { method })).status, 404, `${method} ${path}`)
    }
    assert.equal((await post(url, bearer(TOKEN), '', { method: 'GET' })).status, 405)
  })

  it('speaks HTTP/2, HTTP/1.1 and BTP on one TLS port', async () => {
    const accounts = { carol: { plugin: 'btp', options: { listener: { secret: 'btp-secret' } } } }
    const { origin, url, port, admin } = await startPublic({ publicTls: certificate(), accounts })
    const session = http2Session(origin)
    assert.equal((await postHttp2(session)).outcome, 'fulfilled')
    assert.equal((await openStream(session, { ':method': 'HEAD' }).answered).status, 405)
    assert.equal((await post(url)).outcome, 'fulfilled')

    const options = { server: `btp+wss://:btp-secret@127.0.0.1:${port}/accounts/carol/btp`, ca: certificate().cert }
    const { dave } = await startConnector({
      ilpAddress: 'test.connector.carol',
      accounts: { dave: {}, up: { relation: 'parent', plugin: 'btp', options } },
    })
    await eventually(async () => (await dave.send()).outcome === 'fulfilled')
    assert.deepEqual(await admin.balances(), { alice: '200', carol: '100', bob: '-300' })
  })

  it('refuses a WebSocket at a path that is not for BTP', async () => {
    const { port } = await startPublic()
    const [error] = await once(new WebSocket(`ws://127.0.0.1:${port}/accounts/alice/ilp`), 'error')
    assert.match(error.message, /404/)
  })
})
