import assert from 'node:assert/strict'
import { hash, randomUUID } from 'node:crypto'
import { isFinalizedGrantWithAccessToken, isPendingGrant } from '@interledger/open-payments'
import { stopClock } from '../../support/clock.js'
import { Disk } from '../../support/disk-store.js'
import { temporaryFolder } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'
import { startHostProcess } from '../../wallets/support.js'
import { ended, FINISH, mxn, newClient, usd } from '../support.js'
import {
  byHand,
  holding,
  idOf,
  INTERACT,
  managing,
  newKey,
  outcomeOf,
  PASSWORD,
  QUOTES,
  referenceIn,
  remoteClient,
  send,
  signed,
  spending,
  startBareScene,
  startScene,
  visit,
  withHeaders,
} from './helpers.js'

const POLLING = { interact: { start: ['redirect'] } }
const approve = async ({ admin }, grant) => (await admin.post(`/grants/${idOf(grant)}/approve`)).body.redirect
const keysOn = async (disk, prefix) => (await disk.data.range({ prefix })).map(([key]) => key)

describe('a grant', () => {
  it('is immediate for incoming payments and quotes', async () => {
    const { bob, app } = await startScene()
    const access = [
      { type: 'incoming-payment', actions: ['create', 'read', 'list', 'complete'], identifier: bob.url },
      ...QUOTES,
    ]
    const grant = await app.request(bob.url, access)
    assert.ok(isFinalizedGrantWithAccessToken(grant))
    assert.deepEqual([grant.access_token.access, grant.access_token.expires_in], [access, 600])
  })

  it("serves Rafiki's way of asking, reading and rotating", async () => {
    const { host, bob, app } = await startScene()
    const { id } = await app.incoming(bob.url)
    const rafiki = byHand(await remoteClient(), host)
    const { authServer } = (await send({ url: id })).json
    const { json } = await rafiki.ask([{ type: 'incoming-payment', actions: ['read-all'] }], POLLING)
    assert.equal(json.interact, undefined)

    const { value, manage } = json.access_token
    const rotated = await rafiki.call('POST', `${authServer}/token/${manage.split('/').at(-1)}`, { token: value })
    assert.equal((await rafiki.call('GET', id, { token: rotated.json.access_token.value })).json.methods[0].type, 'ilp')
  })

  it('gives its token once, and only for the interact_ref of an approval', async () => {
    const { host, alice, app } = await startScene()
    const access = spending(alice, { debitAmount: usd(100) })
    const [grant, other] = await Promise.all([1, 2].map(() => app.request(alice.url, access, { interact: INTERACT })))
    const proceed = (body) => app.sdk.grant.continue(holding(grant), body)
    assert.ok(isPendingGrant(grant))
    assert.deepEqual(await proceed(), { continue: grant.continue })
    assert.equal(await outcomeOf(proceed({ interact_ref: 'early' })), '401 invalid_continuation')
    assert.equal(await byHand(app, host).probe(grant.continue.access_token), 401)

    const [reference, others] = [referenceIn(await approve(host, grant)), referenceIn(await approve(host, other))]
    for (const body of [undefined, { interact_ref: '' }, others])
      assert.equal(await outcomeOf(proceed(body)), '401 invalid_continuation')
    const mixed = { ...holding(other), url: grant.continue.uri }
    assert.equal(await outcomeOf(app.sdk.grant.continue(mixed, reference)), '401 invalid_continuation')
    const thief = await newClient(host)
    assert.equal(await outcomeOf(thief.sdk.grant.continue(holding(grant), reference)), '401 invalid_client')

    const outcomes = await Promise.all([1, 2, 3, 4].map(() => outcomeOf(proceed(reference))))
    assert.deepEqual(outcomes.sort(), [...Array(3).fill('401 invalid_continuation'), 'ok'])
  })

  it('comes back with a hash over both nonces, the reference and the URL that was asked', async () => {
    const { host, alice, app, auth } = await startScene()
    for (const url of [auth, `${auth}/`]) {
      const interact = { ...INTERACT, finish: { ...FINISH, uri: 'shop://done/?order=a%20b#top' } }
      const grant = await app.sdk.grant.request({ url }, { access_token: { access: spending(alice) }, interact })
      const back = new URL(await approve(host, grant))
      const lines = [FINISH.nonce, grant.interact.finish, back.searchParams.get('interact_ref'), url]
      assert.equal(back.searchParams.get('hash'), hash('sha256', lines.join('\n'), 'base64'))
      assert.match(back.href, /^shop:\/\/done\/\?order=a%20b&hash=.*#top$/)
    }
  })

  it('can be polled to its approval or its refusal', async () => {
    const { host, alice, app } = await startScene()
    const [wanted, unwanted] = await Promise.all([1, 2].map(() => app.request(alice.url, spending(alice), POLLING)))
    assert.deepEqual(await app.sdk.grant.continue(holding(wanted)), { continue: { ...wanted.continue, wait: 2 } })
    assert.equal(await approve(host, wanted), null)
    await host.admin.post(`/grants/${idOf(unwanted)}/reject`)
    assert.ok(isFinalizedGrantWithAccessToken(await app.sdk.grant.continue(holding(wanted))))
    assert.equal(await outcomeOf(app.sdk.grant.continue(holding(unwanted))), '401 request_denied')
  })

  it('tells the subject only once the owner has approved, with or without a token', async () => {
    const { host, alice, app, auth } = await startScene()
    const subject = { sub_ids: [{ id: alice.url, format: 'uri' }] }
    for (const more of [{}, { access_token: { access: QUOTES } }]) {
      const grant = await app.sdk.grant.request({ url: auth }, { subject, ...more, ...POLLING })
      assert.equal((await app.sdk.grant.continue(holding(grant))).subject, undefined)
      await approve(host, grant)
      const done = await app.sdk.grant.continue(holding(grant))
      assert.deepEqual([done.subject, done.access_token?.access], [subject, more.access_token?.access])
    }
  })

  it('can be cancelled before and after it is issued, and leaves nothing in the store', async () => {
    const disk = new Disk()
    const { host, alice, app } = await startScene(disk.options)
    const [pending, issued] = [
      await app.request(alice.url, spending(alice), POLLING),
      await app.request(alice.url, QUOTES),
    ]
    for (const grant of [pending, issued]) await app.sdk.grant.cancel(holding(grant))

    assert.equal(await outcomeOf(app.sdk.grant.continue(holding(pending))), '401 invalid_continuation')
    assert.equal((await visit(pending)).status, 404)
    assert.equal(await byHand(app, host).probe(issued.access_token), 401)
    for (const prefix of ['!grant', '!agenda', '!op-unclaimed']) assert.deepEqual(await keysOn(disk, prefix), [])
  })

  it('lapses after ten minutes without an answer, or without being collected', async () => {
    const disk = new Disk()
    const { host, alice, app } = await startBareScene(disk.options)
    const [hand, advance] = [byHand(app, host), stopClock()]
    const [ignored, late] = await Promise.all([1, 2].map(async () => (await hand.ask(spending(alice), POLLING)).json))
    advance(599_999)
    await approve(host, late)
    advance(1)
    assert.equal((await host.admin.post(`/grants/${idOf(ignored)}/approve`)).status, 404)
    assert.equal((await host.admin.get(`/grants/${idOf(late)}`)).state, 'approved')
    advance(599_999)
    assert.equal((await hand.call('POST', late.continue.uri, { token: holding(late).accessToken })).status, 401)
    advance(1)
    await eventually(async () => (await keysOn(disk, '!grant')).length === 0)
  })

  it('makes way for newer ones past maxUnclaimed, unless its owner approved it', async () => {
    const { host, alice, app } = await startScene({ openPayments: { maxUnclaimed: 2 } })
    const [hand, tokens] = [byHand(app, host), [await app.approved(host, alice.url)]]
    const advance = stopClock()
    while (tokens.length < 5) {
      advance(1)
      tokens.push(await hand.token())
    }
    await eventually(async () => (await host.admin.get('/grants')).grants.length === 3)
    assert.deepEqual(await Promise.all(tokens.map(hand.probe)), [404, 401, 401, 404, 404])
  })

  it('keeps its connection alive only if its owner approved it', async () => {
    const { host, alice, app } = await startScene()
    const connection = async ({ value: token }) => {
      const request = signed(app, 'GET', `${host.url}/outgoing-payment-grant`, { token })
      return (await send(withHeaders(request, { connection: 'keep-alive' }))).headers.connection
    }
    assert.equal(await connection(await app.approved(host, alice.url)), 'keep-alive')
    assert.equal(await connection(await byHand(app, host).token()), 'close')
  })

  it('is refused with 400 for a request that is faulty or odd, and nothing is stored', async () => {
    const { host, alice, bob, app } = await startBareScene()
    const hand = byHand(app, host)
    const asking = (access, rest) => ({ client: app.url, access_token: { access }, interact: INTERACT, ...rest })
    const limited = (limits) => asking(spending(alice, limits))
    const finishing = (finish) =>
      asking(spending(alice), { interact: { ...INTERACT, finish: { ...FINISH, ...finish } } })
    const listAll = { type: 'incoming-payment', actions: ['list-all'] }
    const requests = [
      ...[null, [], 7, {}, { client: app.url }],
      ...[[], [null], Array(10_000).fill(0), [...QUOTES, ...QUOTES], [listAll]].map((access) => asking(access)),
      ...['constructor', '__proto__', 'account'].map((type) => asking([{ type, actions: ['read'] }])),
      ...[[], ['list'], ['read', 'read'], ['toString'], 'read'].map((actions) => asking([{ type: 'quote', actions }])),
      ...[
        '',
        'http://',
        'http://[',
        'file:///x',
        `${host.url}/${'é'.repeat(9)}`,
        `${host.url}/${'a'.repeat(300)}`,
        app.url.replace('//', '//bank.example@'),
        { walletAddress: app.url, jwk: app.jwk },
      ].map((client) => asking(QUOTES, { client })),
      ...[`${host.url}/nobody`, 'https://other.example/alice', `${alice.url}/x`].map((url) =>
        asking(spending({ url })),
      ),
      ...[spending(alice), [{ ...listAll, identifier: alice.url }]].map((access) =>
        asking(access, { interact: undefined }),
      ),
      asking(spending(alice), { interact: { start: ['app'] } }),
      asking([...spending(alice, { debitAmount: usd(1) }, ['read']), ...spending(alice)]),
      asking([...spending(alice), { ...listAll, identifier: bob.url }]),
      asking(spending(alice), { subject: { sub_ids: [{ id: bob.url, format: 'uri' }] } }),
      ...['', '0x10', '-1', '1.5', 2n ** 64n].map((value) => limited({ debitAmount: usd(value) })),
      ...[
        { debitamount: usd(1) },
        { debitAmount: mxn(1) },
        { debitAmount: null },
        { receiver: bob.url },
        JSON.parse('{"__proto__": {}}'),
      ].map(limited),
      limited({ receiveAmount: { ...usd(1), assetCode: 'USD, refunded at once,' } }),
      ...['P1M', 'R/2030-01-01/PT0S', `R/2030-01-01/P${'9'.repeat(20)}Y`].map((interval) => limited({ interval })),
      ...[
        { uri: 'javascript:alert(1)' },
        { uri: ' JAVA\tSCRIPT:1' },
        { uri: 'data:,' },
        { uri: '/x' },
        { nonce: 'a\nb' },
        { method: 'push' },
      ].map(finishing),
    ]
    for (const body of [
      ...requests.map((json) => JSON.stringify(json)),
      '{',
      '['.repeat(16_000) + ']'.repeat(16_000),
    ]) {
      const { outcome, text } = await hand.call('POST', '/auth', { body })
      assert.equal(outcome, '400 invalid_request', body.slice(0, 400))
      assert.ok(text.length < 2000)
    }
    assert.equal((await hand.call('POST', '/auth', { body: ' '.repeat(32 * 1024 + 1) })).status, 413)
    assert.deepEqual((await host.admin.get('/grants')).grants, [])
  })

  it('is not looked up in the store under an id that cannot be ours', async () => {
    const disk = new Disk()
    const { host, app } = await startBareScene(disk.options)
    const [hand, get] = [byHand(app, host), disk.data.get.bind(disk.data)]
    disk.data.get = (key) =>
      /^[!-~]{1,200}$/.test(key) ? get(key) : Promise.reject(new Error('a key that I do not take'))
    for (const id of ['%00', '%E0', '__proto__', 'a'.repeat(5000)]) {
      for (const path of ['/auth/token', '/auth/continue'])
        assert.equal((await hand.call('POST', `${path}/${id}`, { token: 'x' })).status, 401)
      assert.equal((await send({ url: `${host.url}/incoming-payments/${id}` })).status, 404)
      assert.equal((await send({ url: `${host.url}/auth/interact/${id}/x` })).status, 404)
      assert.equal(await hand.probe({ value: `${id}\xff.x` }), 401)
    }
  })

  it('outlives kill -9 in every state, with what it has spent', async () => {
    const { host, alice, bob, app } = await startScene({ start: startHostProcess, storePath: temporaryFolder() })
    const token = await app.approved(host, alice.url, { debitAmount: usd(100) })
    const { id: incomingPayment } = await app.incoming(bob.url)
    const pay = (amount) => app.pay(alice.url, token, { incomingPayment, debitAmount: usd(amount) })
    await ended(host, await pay(60))
    const [pending, decided] = await Promise.all(
      [1, 2].map(() => app.request(alice.url, spending(alice), { interact: INTERACT })),
    )
    const reference = referenceIn(await approve(host, decided))
    const revoked = await app.approved(host, alice.url)
    await app.sdk.token.revoke(managing(revoked))

    const again = await host.restart('SIGKILL')
    assert.equal(await byHand(app, again).probe(revoked), 401)
    assert.equal((await visit(pending)).status, 200)
    assert.ok((await app.sdk.grant.continue(holding(decided), reference)).access_token)
    assert.deepEqual([await outcomeOf(pay(41)), await outcomeOf(pay(40))], ['403 insufficient_grant', 'ok'])
  })
})

describe('an access token', () => {
  it('is replaced by rotation, which only one of many at once achieves', async () => {
    const { host, alice, app } = await startScene()
    const [hand, old] = [byHand(app, host), await app.approved(host, alice.url, { debitAmount: usd(5) })]
    const results = await Promise.allSettled(Array.from({ length: 8 }, () => app.sdk.token.rotate(managing(old))))
    assert.deepEqual(results.map(({ reason }) => reason?.status ?? 200).sort(), [200, ...Array(7).fill(401)])

    const fresh = results.find(({ value }) => value).value.access_token
    assert.deepEqual([fresh.access, await hand.probe(old), await hand.probe(fresh)], [old.access, 401, 404])
    assert.equal(await outcomeOf(app.sdk.token.revoke(managing(old))), '401 invalid_client')
  })

  it('expires, and can still be rotated', async () => {
    const { host } = await startBareScene({ openPayments: { tokenLifetime: 30_000 } })
    const [hand, advance] = [byHand(newKey(), host), stopClock()]
    const token = await hand.token()
    advance(29_999)
    assert.deepEqual([token.expires_in, await hand.probe(token)], [30, 404])
    advance(1)
    assert.equal(await hand.probe(token), 401)
    advance(365 * 86_400_000)
    const { json } = await hand.call('POST', token.manage, { token: token.value })
    assert.equal(await hand.probe(json.access_token), 404)
  })

  it('manages only itself, and takes its grant along when revoked', async () => {
    const { host, alice, app } = await startScene()
    const [grant, other] = [await app.request(alice.url, QUOTES), await app.request(alice.url, QUOTES)]
    const token = grant.access_token
    for (const accessToken of [other.access_token.value, holding(grant).accessToken])
      assert.equal(await outcomeOf(app.sdk.token.rotate({ url: token.manage, accessToken })), '401 invalid_client')

    await app.sdk.token.revoke(managing(token))
    assert.equal(await byHand(app, host).probe(token), 401)
    assert.equal(await outcomeOf(app.sdk.token.rotate(managing(token))), '401 invalid_client')
    assert.deepEqual(
      (await host.admin.get('/grants')).grants.map(({ id }) => id),
      [idOf(other)],
    )
  })

  it('is neither in the store nor in the admin API, nor is any other secret', async () => {
    const disk = new Disk()
    const { host, alice, app } = await startScene({ ...disk.options, password: PASSWORD })
    const grant = await app.request(alice.url, spending(alice), { interact: INTERACT })
    const reference = referenceIn((await (await visit(grant)).approve(PASSWORD)).headers.location)
    const snapshot = async () =>
      JSON.stringify([
        await disk.data.range({ prefix: '' }),
        await host.admin.get('/grants'),
        await host.admin.get('/wallets'),
      ])
    const before = await snapshot()
    const { access_token: token } = await app.sdk.grant.continue(holding(grant), reference)
    const seen = before + (await snapshot())

    assert.ok(seen.includes(hash('sha256', token.value, 'base64url')))
    for (const secret of [
      PASSWORD,
      token.value,
      holding(grant).accessToken,
      reference.interact_ref,
      grant.interact.redirect,
    ])
      assert.ok(!seen.includes(secret.slice(-20)), secret)
  })
})

describe("an operator's identity provider", () => {
  it('gets the owner in place of the page, and decides through the admin API of the binary', async () => {
    const openPayments = { identityProviderUrl: 'https://id.example/consent?realm=a' }
    const { host, alice, app } = await startScene({ start: startHostProcess, openPayments, password: PASSWORD })
    const { admin } = host
    const access = spending(alice, { debitAmount: usd(100) })
    const [grant, unwanted] = await Promise.all(
      [1, 2].map(() => app.request(alice.url, access, { interact: INTERACT })),
    )
    const id = idOf(grant)

    const page = await visit(grant)
    assert.deepEqual([page.status, page.headers.location], [302, `https://id.example/consent?realm=a&grantId=${id}`])
    assert.equal((await page.approve(PASSWORD)).headers.location, page.headers.location)
    const { grants } = await admin.get('/grants?state=pending')
    const { createdAt, expiresAt, ...shown } = grants.find((one) => one.id === id)
    assert.ok(Date.parse(expiresAt) - Date.parse(createdAt) >= 600_000)
    assert.deepEqual(shown, {
      id,
      state: 'pending',
      wallet: 'alice',
      client: { walletAddress: app.url, name: app.name, keyId: app.jwk.kid },
      access: [{ ...access[0], wallet: 'alice' }],
      asksForSubject: false,
    })

    const refusal = await admin.post(`/grants/${idOf(unwanted)}/reject`)
    assert.deepEqual(refusal.body, { redirect: `${FINISH.uri}?result=grant_rejected` })
    assert.equal((await admin.post(`/grants/${idOf(unwanted)}/approve`)).status, 409)
    const answers = await Promise.all([1, 2].map(() => admin.post(`/grants/${id}/approve`)))
    assert.deepEqual(answers.map(({ status }) => status).sort(), [200, 409])
    const { redirect } = answers.find(({ status }) => status === 200).body
    const { access_token: token } = await app.sdk.grant.continue(holding(grant), referenceIn(redirect))
    assert.deepEqual((await admin.get('/grants?state=pending')).grants, [])

    assert.equal((await admin.request('DELETE', `/grants/${id}`)).status, 204)
    assert.equal(await byHand(app, host).probe(token), 401)
    for (const gone of [id, '__proto__', randomUUID()])
      for (const method of ['GET', 'DELETE']) assert.equal((await admin.request(method, `/grants/${gone}`)).status, 404)
  })

  it('pages through the grants, of one state or all', async () => {
    const { host, alice, app } = await startScene()
    const pending = await Promise.all([1, 2, 3].map(() => app.request(alice.url, spending(alice), POLLING)))
    const issued = await app.request(alice.url, QUOTES)
    async function idsFrom(query, after) {
      const { grants, next } = await host.admin.get(`/grants?limit=2${query}${after ? `&after=${after}` : ''}`)
      return [...grants.map(({ id }) => id), ...(next ? await idsFrom(query, next) : [])]
    }
    assert.deepEqual(await idsFrom('&state=pending'), pending.map(idOf).sort())
    assert.deepEqual(await idsFrom(''), [...pending, issued].map(idOf).sort())
    assert.equal((await host.admin.request('GET', '/grants?state=open')).status, 400)
    assert.equal((await send({ url: `${host.url}/grants` })).status, 404)
  })
})
