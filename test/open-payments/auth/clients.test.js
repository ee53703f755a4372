import assert from 'node:assert/strict'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { createAuthenticatedClient, createUnauthenticatedClient } from '@interledger/open-payments'
import { stopClock } from '../../support/clock.js'
import { runBinary } from '../../support/processes.js'
import { temporaryFolder } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'
import { startHost, startHostProcess } from '../../wallets/support.js'
import { serving } from '../support.js'
import {
  byHand,
  holding,
  idOf,
  INTERACT,
  newKey,
  QUOTES,
  referenceIn,
  remoteClient,
  send,
  spending,
  startBareScene,
  startScene,
  visit,
} from './helpers.js'

describe("a client's identity", () => {
  it('is a wallet address, bare or in an object, here or elsewhere, or a key', async () => {
    const { host, app } = await startBareScene()
    for (const holder of [app, await remoteClient()]) {
      for (const client of [holder.url, `${holder.url}/`, { walletAddress: holder.url }, { jwk: holder.jwk }]) {
        const grant = (await byHand(holder, host).ask(QUOTES, { client })).json
        assert.equal(
          (await host.admin.get(`/grants/${idOf(grant)}`)).client.walletAddress,
          client.jwk ? undefined : holder.url,
        )
        assert.equal((await byHand(newKey(holder.jwk.kid), host).ask(QUOTES, { client })).outcome, '401 invalid_client')
      }
    }
  })

  it('has to be a wallet address to ask for consent', async () => {
    const { host, alice } = await startBareScene()
    assert.equal(
      (await byHand(newKey(), host).ask(spending(alice), { interact: INTERACT })).outcome,
      '400 invalid_client',
    )
  })

  it('is found among faulty keys, and refused if its wallet address gives no key set', async () => {
    const { host } = await startBareScene()
    const remote = await remoteClient()
    const outcomeWith = async (state) => (await byHand(Object.assign(remote, state), host).ask(QUOTES)).outcome

    assert.equal(await outcomeWith({ keys: [null, 7, { kty: 'RSA' }, ...Array(50_000).fill(0), remote.jwk] }), '200')
    for (const keys of [[], null, 'text', { find: 1 }, [{ ...remote.jwk, crv: 'X25519' }]])
      assert.equal(await outcomeWith({ keys }), '401 invalid_client')
    for (const status of [404, 500])
      assert.equal(await outcomeWith({ keys: [remote.jwk], status }), '401 invalid_client')
  })

  it('is not fetched from a private address unless that is allowed', async () => {
    const { host } = await startBareScene({ allowPrivateUrls: false })
    const remote = await remoteClient()
    assert.equal((await byHand(remote, host).ask(QUOTES)).outcome, '401 invalid_client')
    assert.deepEqual(remote.server.sockets, [])
  })

  it('ends at once with a key that is deleted here, also if another takes its kid', async () => {
    const { host, app } = await startBareScene()
    const hand = byHand(app, host)
    const token = await hand.token()
    assert.equal(await hand.probe(token), 404)
    await host.admin.request('DELETE', `/wallets/${app.name}/keys/${app.jwk.kid}`)
    assert.equal(await hand.probe(token), 401)
    await host.admin.post(`/wallets/${app.name}/keys`, { jwk: newKey(app.jwk.kid).jwk })
    assert.equal((await hand.call('POST', token.manage, { token: token.value })).status, 401)
  })

  it('ends within 60 s with a key that is withdrawn elsewhere', async () => {
    const { host } = await startBareScene()
    const [remote, advance] = [await remoteClient(), stopClock()]
    const hand = byHand(remote, host)
    const token = await hand.token()
    remote.keys = [newKey(remote.jwk.kid).jwk]
    advance(59_999)
    assert.deepEqual([await hand.probe(token), remote.server.requests.length], [404, 1])
    advance(1)
    assert.equal(await hand.probe(token), 401)
    remote.status = 503
    assert.equal(await hand.probe(token), 401)
  })

  it('outlasts an outage of its wallet address by an hour, which is asked once a minute', async () => {
    const { host } = await startBareScene({ openPayments: { tokenLifetime: 7_200_000 } })
    const [remote, advance] = [await remoteClient(), stopClock()]
    const hand = byHand(remote, host)
    const token = await hand.token()
    remote.status = 503
    advance(3_599_999)
    assert.deepEqual([await hand.probe(token), await hand.probe(token), remote.server.requests.length], [404, 404, 2])
    advance(1)
    assert.equal(await hand.probe(token), 401)
    remote.status = 200
    assert.equal(await hand.probe(token), 404)
  })

  it('is still checked while strangers keep every fetch busy', async () => {
    const { host, alice } = await startBareScene()
    const [remote, advance] = [await remoteClient(), stopClock()]
    const tarpits = await Promise.all(Array.from({ length: 9 }, remoteClient))
    const hand = byHand(remote, host)
    const immediate = await hand.token()
    const grant = (await hand.ask(spending(alice), { interact: { start: ['redirect'] } })).json
    await host.admin.post(`/grants/${idOf(grant)}/approve`)
    const approved = (await hand.call('POST', grant.continue.uri, { token: holding(grant).accessToken })).json
      .access_token

    for (const { server } of tarpits) server.respond = () => undefined
    const stranger = (number, tarpit = tarpits[number % 9]) =>
      byHand({ ...tarpit, url: tarpit.url + number }, host).ask(QUOTES)
    const stuck = Array.from({ length: 256 }, (_, number) => stranger(number))
    await eventually(() => tarpits.flatMap(({ server }) => server.requests).length === 256)
    advance(60_000)
    assert.deepEqual(
      [(await stranger(256)).outcome, await hand.probe(immediate), await hand.probe(approved)],
      ['429 too_fast', 429, 404],
    )
    remote.keys = []
    advance(60_000)
    assert.equal(await hand.probe(approved), 401)
    for (const { server } of tarpits) server.hangUp()
    await Promise.all(stuck)
  })
})

describe("a wallet's keys", () => {
  it('are added, listed and deleted', async () => {
    const { admin } = (await startBareScene()).host
    const { jwk, privateKey } = newKey('keys/one #1')
    const add = async (key, wallet = 'bob') => (await admin.post(`/wallets/${wallet}/keys`, { jwk: key })).status
    const remove = async () =>
      (await admin.request('DELETE', `/wallets/bob/keys/${encodeURIComponent(jwk.kid)}`)).status

    assert.deepEqual(
      [
        await add({ ...jwk, note: 'dropped' }),
        await add(jwk),
        await add(newKey(jwk.kid).jwk),
        await add(jwk, 'nobody'),
      ],
      [201, 200, 409, 404],
    )
    for (const fault of [{ kty: 'EC' }, { crv: 'X25519' }, { x: 'short' }, { kid: '' }, { alg: 'RS256' }])
      assert.equal(await add({ ...newKey().jwk, ...fault }), 400)
    const { d } = privateKey.export({ format: 'jwk' })
    const leaked = await admin.post('/wallets/bob/keys', { jwk: { ...jwk, d } })
    assert.deepEqual([leaked.status, JSON.stringify(leaked.body).includes(d)], [400, false])
    assert.deepEqual(await admin.get('/wallets/bob/keys'), { keys: [jwk] })
    assert.deepEqual([await remove(), await remove(), await admin.get('/wallets/bob/keys')], [204, 404, { keys: [] }])

    const many = await Promise.all(Array.from({ length: 101 }, () => add(newKey().jwk)))
    assert.deepEqual(many.sort(), [...Array(100).fill(201), 409])
  })

  it('are published with the wallet address, as a key set and a DID document', async () => {
    const { host, app, bob, auth } = await startScene({ defaultWallet: 'bob' })
    const { walletAddress } = await createUnauthenticatedClient({ logLevel: 'silent' })
    const common = { assetCode: 'USD', assetScale: 2, authServer: auth, resourceServer: host.url }
    assert.deepEqual(await walletAddress.get(app), { id: app.url, publicName: app.name, ...common })
    assert.deepEqual(await walletAddress.get({ url: `${host.url}/.well-known/pay` }), { id: bob.url, ...common })
    assert.deepEqual(
      [await walletAddress.getKeys(app), await walletAddress.getKeys(bob)],
      [{ keys: [app.jwk] }, { keys: [] }],
    )

    const { id, verificationMethod, authentication } = await walletAddress.getDIDDocument(app)
    assert.equal(id, `did:web:127.0.0.1%3A${new URL(host.url).port}:${app.name}`)
    assert.deepEqual([verificationMethod[0].publicKeyJwk, authentication], [app.jwk, [`${id}#${app.jwk.kid}`]])

    for (const path of ['nobody', 'nobody/jwks.json', '__proto__/did.json', 'bob/more', '%00', '%E0'])
      assert.equal((await send({ url: `${host.url}/${path}` })).status, 404, path)
    assert.ok((await send({ url: bob.url, headers: { accept: 'application/spsp4+json' } })).json.shared_secret)
  })
})

describe('ilp-connector wallet create', () => {
  const create = (host, cwd, ...rest) => runBinary(['wallet', 'create', ...rest, '--url', host.admin.url], { cwd })

  it('makes a wallet whose key the SDK takes, and whose password approves a grant', async () => {
    const [host, cwd] = [await startHostProcess(serving({}, { logLevel: 'trace' })), temporaryFolder()]
    const made = await create(host, cwd, 'shop', '--asset-code', 'EUR', '--public-name', 'The Shop', '--json')
    const { password, ...client } = JSON.parse(made.stdout)
    assert.equal(statSync(join(cwd, 'shop.key')).mode & 0o777, 0o600)

    const sdk = await createAuthenticatedClient({ ...client, logLevel: 'silent' })
    const wallet = await sdk.walletAddress.get({ url: client.walletAddressUrl })
    assert.deepEqual([wallet.assetCode, wallet.assetScale, wallet.publicName], ['EUR', 2, 'The Shop'])
    const access = spending({ url: wallet.id })
    const grant = await sdk.grant.request({ url: wallet.authServer }, { access_token: { access }, interact: INTERACT })
    const reference = referenceIn((await (await visit(grant)).approve(password)).headers.location)
    const { access_token: token } = await sdk.grant.continue(holding(grant), reference)

    await host.kill('SIGTERM')
    for (const secret of [password, token.value, holding(grant).accessToken, reference.interact_ref])
      assert.ok(!(host.stdout + host.stderr).includes(secret))
  })

  it('replaces no wallet and no key file, and leaves no key behind when it fails', async () => {
    const [host, cwd] = [await startHost(serving()), temporaryFolder()]
    assert.match((await create(host, cwd, 'shop')).stdout, /await createAuthenticatedClient\(\{"walletAddressUrl"/)
    const pem = readFileSync(join(cwd, 'shop.key'), 'utf8')

    const failures = await Promise.all([
      create(host, cwd, 'shop', '--key-file', 'new.key'),
      create(host, cwd, 'other', '--key-file', 'shop.key'),
      create(host, cwd, 'auth'),
      create(await startHost(), cwd, 'plain'),
    ])
    const reasons = [/wallet shop exists already/, /--key-file/, /public route/, /openPayments\.enabled/]
    for (const [index, { code, stderr }] of failures.entries()) {
      assert.equal(code, 2)
      assert.match(stderr, reasons[index])
    }
    assert.deepEqual([readdirSync(cwd), readFileSync(join(cwd, 'shop.key'), 'utf8')], [['shop.key'], pem])
    assert.equal((await host.admin.get('/wallets')).wallets.length, 1)
  })
})
