import assert from 'node:assert/strict'
import { stopClock } from '../../support/clock.js'
import { startConnector } from '../../support/connector.js'
import { bearer, httpAccount, jwt, post, startPublic, TOKEN } from '../../support/http.js'
import { prepare } from '../../support/packets.js'
import { freePort } from '../../support/resources.js'

const SECRET = 'jwt-secret'
const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds
const startWithJwts = () => startPublic({ accounts: { alice: httpAccount({ incoming: { jwtSecret: SECRET } }) } })

describe('the http plugin, receiving', () => {
  it('takes every content type that peers send, and a token with no scheme', async () => {
    const { url } = await startPublic()
    for (const type of [
      'application/octet-stream',
      'application/ilp+octet-stream',
      'application/ilp-header+octet-stream',
    ])
      assert.equal((await post(url, { ...bearer(TOKEN), 'content-type': type })).outcome, 'fulfilled')
    assert.equal((await post(url, { authorization: TOKEN })).outcome, 'fulfilled')
  })

  it('takes the largest packet, in chunks, and rejects a body that is no packet', async () => {
    const { url } = await startPublic()
    const largest = prepare({ data: Buffer.alloc(32_767, 1) })
    assert.equal((await post(url, { ...bearer(TOKEN), 'transfer-encoding': 'chunked' }, largest)).outcome, 'fulfilled')
    for (const body of ['', 'nonsense']) assert.equal((await post(url, bearer(TOKEN), body)).outcome, 'F01')
  })

  it('takes any path on a port of its own, where a GET is a health check', async () => {
    const incoming = { port: await freePort(), host: '127.0.0.1', staticToken: TOKEN }
    await startConnector({ accounts: { alice: httpAccount({ incoming }), bob: {} } })
    const url = `http://127.0.0.1:${incoming.port}/anywhere`
    assert.equal((await post(url)).outcome, 'fulfilled')
    assert.equal((await post(url, {}, '', { method: 'GET' })).status, 200)
    assert.equal((await post(url, {}, '', { method: 'PUT' })).status, 405)
  })

  it('rejects packets for a peer that has no outgoing half', async () => {
    const { bob } = await startPublic()
    assert.equal((await bob.send({ destination: 'test.connector.alice' })).outcome, 'F02')
  })

  it('takes only JWTs that are signed with HS256 and in date', async () => {
    const { url } = await startWithJwts()
    const refused = {
      'alg none': jwt(SECRET, {}, 'none'),
      HS512: jwt(SECRET, {}, 'HS512'),
      'another alg over an HS256 signature': jwt(SECRET, {}, 'RS256', 'sha256'),
      'another secret': jwt('wrong'),
      expired: jwt(SECRET, { exp: inSeconds(-1) }),
      'not yet valid': jwt(SECRET, { nbf: inSeconds(600) }),
      'an expiry that is no number': jwt(SECRET, { exp: `${inSeconds(600)}` }),
      'no claims': jwt(SECRET, null),
      'claims that are text': jwt(SECRET, JSON.stringify({ exp: inSeconds(-1) })),
      'claims that are a list': jwt(SECRET, []),
      'a fourth part': `${jwt(SECRET)}.x`,
      'a signature that is not ASCII': `a.b.${'é'.repeat(43)}`,
      'the secret itself': SECRET,
    }
    for (const [name, token] of Object.entries(refused))
      assert.equal((await post(url, bearer(token))).status, 401, name)
    assert.equal((await post(url, bearer(jwt(SECRET, { exp: inSeconds(600) })))).outcome, 'fulfilled')
  })

  it('refuses a JWT that it has taken before, once that expires', async () => {
    const { url } = await startWithJwts()
    const advance = stopClock()
    const headers = bearer(jwt(SECRET, { exp: inSeconds(60) }))
    assert.equal((await post(url, headers)).outcome, 'fulfilled')
    advance(60_000)
    assert.equal((await post(url, headers)).status, 401)
  })

  it('refuses options that cannot work', async () => {
    const outgoing = { url: 'http://127.0.0.1:1/', staticToken: TOKEN }
    for (const [options, fault] of [
      [{}, /needs incoming, outgoing or both/],
      [{ incoming: {} }, /needs a staticToken or a jwtSecret/],
      [{ outgoing: { ...outgoing, url: 'ftp://127.0.0.1/' } }, /http or https URL/],
      [{ outgoing: { ...outgoing, async: true } }, /needs the incoming half/],
      [{ outgoing, multi: true }, /not supported/],
    ])
      await assert.rejects(startConnector({ accounts: { alice: httpAccount(options) } }), fault)
  })
})
