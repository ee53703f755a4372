import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { stopClock } from '../../support/clock.js'
import { startHost, startHostProcess } from '../../wallets/support.js'
import { serving } from '../support.js'
import {
  byHand,
  digestOf,
  newKey,
  nowInSeconds,
  QUOTES,
  send,
  signed,
  spending,
  startScene,
  withHeaders,
} from './helpers.js'

const REFUSED = '401 invalid_client'

async function start(options, begin = startHost) {
  const [host, key] = [await begin(serving({}, options)), newKey()]
  const json = { client: { jwk: key.jwk }, access_token: { access: QUOTES } }
  const request = (more, url = `${host.url}/auth`) => signed(key, 'POST', url, { json, ...more })
  return { host, key, json, request, attempt: async (more) => (await send(request(more))).outcome }
}

describe('HTTP message signatures', () => {
  it('are required on every authenticated route of the binary, from the key that the grant is bound to', async () => {
    const { host, alice, bob, app, auth } = await startScene({ start: startHostProcess })
    const token = (await app.approved(host, alice.url)).value
    const grant = await app.request(alice.url, spending(alice), { interact: { start: ['redirect'] } })
    const incoming = (await app.incoming(bob.url)).id
    const sibling = newKey()
    await host.admin.post(`/wallets/${app.name}/keys`, { jwk: sibling.jwk })

    const routes = [
      ...['incoming-payments', 'outgoing-payments', 'quotes'].map((name) => ['POST', `${host.url}/${name}`]),
      ...['incoming', 'outgoing'].map((name) => ['GET', `${host.url}/${name}-payments?wallet-address=${alice.url}`]),
      ...['outgoing-payments', 'quotes'].map((name) => ['GET', `${host.url}/${name}/${randomUUID()}`]),
      ['GET', incoming],
      ['POST', `${incoming}/complete`],
      ['GET', `${host.url}/outgoing-payment-grant`],
      ...['POST', 'DELETE'].flatMap((method) => [
        [method, `${auth}/token/${token.split('.')[0]}`],
        [method, grant.continue.uri, grant.continue.access_token.value],
      ]),
    ]
    for (const [method, url, value = token] of routes) {
      const forgeries = [
        { method, url, headers: { authorization: `GNAP ${value}` } },
        signed(sibling, method, url, { token: value }),
        signed(newKey(app.jwk.kid), method, url, { token: value }),
        signed({ ...app, jwk: sibling.jwk }, method, url, { token: value }),
      ]
      for (const { outcome, headers } of await Promise.all(forgeries.map((forgery) => send(forgery))))
        assert.deepEqual([outcome, headers['www-authenticate']], [REFUSED, `GNAP as_uri=${auth}`], `${method} ${url}`)
    }
    assert.equal(await byHand(app, host).probe({ value: token }), 404)
  })

  it('hold for the raw body, not for its meaning', async () => {
    const { json, request, attempt } = await start()
    const spaced = JSON.stringify(json, undefined, 2)
    assert.equal(await attempt({ body: spaced }), '200')
    assert.equal((await send({ ...request(), body: spaced })).outcome, REFUSED)
    const redigested = withHeaders({ ...request(), body: spaced }, { 'content-digest': digestOf(spaced) })
    assert.equal((await send(redigested)).outcome, REFUSED)
    assert.equal((await send({ ...request(), body: '' })).outcome, REFUSED)
  })

  it('hold for the public URL, whatever the request says of its host', async () => {
    const { host, request } = await start({ publicUrl: 'https://wallet.example' })
    const arrive = async (signedFor, headers, options) =>
      (await send({ ...withHeaders(request({}, signedFor), headers), url: `${host.url}/auth` }, options)).outcome

    assert.equal(await arrive('https://wallet.example/auth', { host: 'backend.example' }), '200')
    assert.equal(await arrive('https://wallet.example/auth', {}, { path: 'http://other.example/auth' }), '200')
    assert.equal(await arrive('http://other.example/auth', {}, { path: 'http://other.example/auth' }), REFUSED)
    assert.equal(await arrive(`${host.url}/auth`), REFUSED)
    const claims = { host: 'other.example', 'x-forwarded-host': 'other.example', 'x-forwarded-proto': 'https' }
    assert.equal(await arrive('https://other.example/auth', claims), REFUSED)
  })

  it('do not carry over to another method, path, query or token', async () => {
    const { host, key } = await start()
    const app = byHand(key, host)
    const [token, other] = [await app.token(), await app.token()]
    const read = signed(key, 'GET', `${host.url}/quotes/${randomUUID()}`, { token: token.value })
    const altered = [
      { ...read, url: `${host.url}/quotes/${randomUUID()}` },
      { ...read, url: `${read.url}?a=b` },
      withHeaders(read, { authorization: `GNAP ${other.value}` }),
      { ...signed(key, 'POST', token.manage, { token: token.value }), method: 'DELETE' },
    ]
    for (const request of altered) assert.equal((await send(request)).outcome, REFUSED)
    assert.equal((await send(read)).status, 404)
  })

  it('must cover the method, the URL, the token and the digest, each once', async () => {
    const { host, key } = await start()
    const { url: walletAddress } = await host.wallet('bob')
    const app = byHand(key, host)
    const { value: token } = await app.token([{ type: 'incoming-payment', actions: ['create'] }])
    const covering = async (covered) =>
      (await app.call('POST', '/incoming-payments', { token, json: { walletAddress }, covered })).outcome

    const all = ['@method', '@target-uri', 'authorization', 'content-digest']
    assert.equal(await covering(all.toReversed()), '201')
    for (const left of all) assert.equal(await covering(all.filter((name) => name !== left)), REFUSED, left)
    for (const extra of ['@method', 'x-absent', '@status', '__proto__', 'constructor'])
      assert.equal(await covering([...all, extra]), REFUSED, extra)
  })

  it('take a digest in sha-256 or sha-512, and no wrong one beside it', async () => {
    const { json, attempt } = await start()
    const body = JSON.stringify(json)
    const stating = (digest) => attempt({ headers: { 'content-digest': digest } })
    for (const digest of [digestOf(body, 256), `${digestOf(body, 384)}, ${digestOf(body)}`])
      assert.equal(await stating(digest), '200', digest)
    const wrong = [digestOf(body, 384), digestOf('x'), `${digestOf(body, 256)}, ${digestOf('x')}`]
    for (const digest of [...wrong, 'sha-512', 'sha-512=:!:', 'sha-512=(1 2)', ''])
      assert.equal(await stating(digest), REFUSED, digest)
  })

  it('must be at most 120 s old and 30 s early, and not expired', async () => {
    const { key, attempt } = await start()
    stopClock()
    const now = nowInSeconds()
    const timed = (times) => attempt({ parameters: `;keyid="${key.jwk.kid}"${times}` })
    for (const times of [now - 119, now + 30, `${now};expires=${now + 1}`])
      assert.equal(await timed(`;created=${times}`), '200', times)
    for (const times of [now - 121, now + 32, 0, now * 1000, `"${now}"`, `${now};expires=${now - 1}`, `${now};expires`])
      assert.equal(await timed(`;created=${times}`), REFUSED, times)
    assert.equal(await timed(''), REFUSED)
  })

  it('may have any label, further parameters and components, and others behind them', async () => {
    const { host, key, request, attempt } = await start()
    const parameters = `;created=${nowInSeconds()};nonce="n";tag="gnap";keyid="${key.jwk.kid}"`
    assert.equal(await attempt({ label: 'mine', parameters: `${parameters};alg="ed25519"` }), '200')
    assert.equal(await attempt({ parameters: `${parameters};alg="hmac-sha256"` }), REFUSED)
    assert.equal(await attempt({ parameters: `;created=${nowInSeconds()}` }), REFUSED)

    const values = { '@authority': new URL(host.url).host, '@scheme': 'http', '@path': '/auth', '@query': '?' }
    const covered = ['@method', '@target-uri', 'content-digest', ...Object.keys(values)]
    assert.equal(await attempt({ values, covered }), '200')

    const first = request()
    const { 'signature-input': input, signature } = first.headers
    const twice = { 'signature-input': `${input}, proxy=("@method")`, signature: `proxy=:AAAA:, ${signature}` }
    assert.equal((await send(withHeaders(first, twice))).outcome, '200')
  })

  it('are refused with 401 when malformed, or made for a key that is no point on the curve', async () => {
    const { key, json, request, attempt } = await start()
    const good = request()
    const input = good.headers['signature-input']
    const odd = [
      '',
      '(',
      'sig1',
      'sig1=1',
      'sig1=()',
      'sig1=::',
      'sig1=:AAAA:',
      'sig1=(:AA==: 1 ?0)',
      'other=:AAAA:',
      '\xff',
    ]
    const headers = [
      ...odd.flatMap((text) => [{ signature: text }, { 'signature-input': text }]),
      ...[';a=@999999999999999', ';a=%"%c3%bc"', ';a=999999999999.999', ';a=*'].map((more) => ({
        'signature-input': input + more,
      })),
      { 'signature-input': input.replace('"content-digest"', '"content-digest";key="sha-256"') },
    ]
    for (const changed of headers)
      assert.equal((await send(withHeaders(good, changed))).outcome, REFUSED, JSON.stringify(changed))
    for (const x of [`Ag${'A'.repeat(41)}`, '_'.repeat(43)])
      assert.equal(await attempt({ json: { ...json, client: { jwk: { ...key.jwk, x } } } }), REFUSED, x)
  })
})
