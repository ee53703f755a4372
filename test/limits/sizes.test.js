// Limits of size and nesting, each tried at the limit and one past it.
import assert from 'node:assert/strict'
import { serializeMessage } from 'btp-packet'
import { startPayingProxy } from 'ilp-switchyard/paid-http'
import { ReceiptVerifier } from 'ilp-switchyard/receipts'
import { GuardedClient } from '#built/src/kit/guarded-client.js'
import { createLogging } from '#built/src/logging.js'
import MemoryStore from '#built/stores/memory.js'
import { ecbXml } from '../backends/support.js'
import { loadFile } from '../config/helpers.js'
import { forApp, startHandler, startNode } from '../delivery/support.js'
import {
  byHand,
  INTERACT,
  newKey,
  QUOTES,
  remoteClient,
  spending,
  startBareScene,
} from '../open-payments/auth/helpers.js'
import { FINISH } from '../open-payments/support.js'
import { entry, openClient, startListener } from '../plugins/btp/support.js'
import { serve, startReceiver, verifierClient } from '../receipts/support.js'
import { startConnector } from '../support/connector.js'
import { bearer, post, rawSocket, requestHead, startPublic, TOKEN } from '../support/http.js'
import { reject } from '../support/packets.js'
import { cleanUp } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { startHost, USD } from '../wallets/support.js'
import { assertEdge, nested } from './support.js'

const KIB = 1024
const text = (length) => 'x'.repeat(length)
const statusOf = async (request) => (await request).status

describe('the largest', () => {
  it('Reject from a next hop has a message of 8,191 bytes', async () => {
    const { alice, bob } = await startConnector({ adminApi: false })
    const answer = async (length) => {
      bob.respond = () => reject('F99', { message: text(length) })
      return (await alice.send()).outcome
    }
    await assertEdge(8191, answer, ['F99', 'F00'])
  })

  it('body of ILP over HTTP has 64 KiB', async () => {
    const { url } = await startPublic()
    await assertEdge(64 * KIB, async (size) => (await post(url, bearer(TOKEN), Buffer.alloc(size))).outcome, [
      'F01',
      413,
    ])
  })

  it('BTP frame has 128 KiB', async () => {
    const client = await openClient((await startListener()).url)
    const frameOf = (size) => serializeMessage(2, [entry('padding', Buffer.alloc(size))])
    const overhead = frameOf(100_000).length - 100_000
    client.send(frameOf(128 * KIB - overhead))
    assert.equal((await client.next()).requestId, 2)
    client.send(frameOf(128 * KIB - overhead + 1))
    assert.equal(await client.closed, 1009)
  })

  it("answer of an app's handler has 256 KiB", async () => {
    const handler = await startHandler()
    const { alice } = await startNode({ localDelivery: { handlerUrl: handler.url } })
    const answer = async (size) => {
      handler.respond = (_, response) => response.end('{"accept":true}'.padEnd(size))
      return (await alice.send(forApp(`${size}`))).outcome
    }
    await assertEdge(256 * KIB, answer, ['fulfilled', 'T00'])
  })

  it('fields and pages of the admin API are taken', async () => {
    const { admin } = await startHost({
      accounts: { carl: {} },
      explorer: { enabled: true },
      openPayments: { enabled: true },
    })
    const wallet = (fields, name = 'alice') => admin.put(`/wallets/${name}`, { ...USD, ...fields })
    const page = (path) => (limit) => admin.request('GET', `${path}?limit=${limit}`)
    await wallet()
    for (const [most, request, taken = 200] of [
      [1000, (length) => admin.post('/balance', { accountId: 'carl', amountDiff: '1', note: text(length) }), 204],
      [64, (length) => wallet({}, text(length)), 201],
      [200, (length) => wallet({ publicName: text(length) })],
      [1024, (length) => wallet({ password: text(length) })],
      [32, (length) => wallet({ assetCode: text(length) }, 'odd'), 201],
      ...['/wallets', '/wallets/alice/history', '/accounts/carl/history', '/grants', '/channels'].map((path) => [
        1000,
        page(path),
      ]),
      [10_000, page('/routes')],
      [200, page('/explorer/accounts')],
      [200, (length) => admin.request('GET', `/explorer/accounts?search=${text(length)}`)],
    ]) {
      await assertEdge(most, (size) => statusOf(request(size)), [taken, 400])
    }
  })

  it('Idempotency-Key of a wallet has 255 characters', async () => {
    const host = await startHost()
    await host.wallet('alice')
    const deposit = (length) =>
      post(`${host.admin.url}/wallets/alice/deposits`, { 'idempotency-key': text(length) }, '{"amount":"1"}')
    await assertEdge(255, (length) => statusOf(deposit(length)), [200, 400])
  })

  it('requests to Open Payments are taken', async () => {
    const { host, alice, app } = await startBareScene()
    const [hand, remote] = [byHand(app, host), await remoteClient()]
    const { value: token } = await hand.token([{ type: 'incoming-payment', actions: ['create', 'list'] }])
    const incoming = (metadata) =>
      hand.call('POST', '/incoming-payments', { token, json: { walletAddress: alice.url, metadata } })
    const request = JSON.stringify({ client: app.url, access_token: { access: QUOTES } })
    const items = ['create', 'read', 'list', 'complete'].map((action) => ({
      type: 'incoming-payment',
      actions: [action],
    }))
    const finishing = (finish) =>
      hand.ask(spending(alice), { interact: { ...INTERACT, finish: { ...FINISH, ...finish } } })
    for (const [most, ask, expected = [200, 400]] of [
      [32 * KIB, (size) => hand.call('POST', '/auth', { body: request.padEnd(size) }), [200, 413]],
      [8 * KIB, (size) => incoming({ a: text(size - '{"a":""}'.length) }), [201, 400]],
      [16, (depth) => incoming(nested(depth)), [201, 400]],
      [3, (count) => hand.ask(items.slice(0, count))],
      [256, (length) => byHand({ ...remote, url: remote.url.padEnd(length, 'x') }, host).ask(QUOTES)],
      [256, (length) => byHand(newKey(text(length)), host).ask(QUOTES)],
      [256, (length) => finishing({ nonce: text(length) })],
      [2048, (length) => finishing({ uri: FINISH.uri.padEnd(length, 'x') })],
      [
        2048,
        (length) =>
          hand.ask(spending(alice, { receiver: `${host.url}/incoming-payments/`.padEnd(length, 'x') }), {
            interact: INTERACT,
          }),
      ],
      [100, (first) => hand.call('GET', `/incoming-payments?wallet-address=${alice.url}&first=${first}`, { token })],
    ]) {
      await assertEdge(most, (size) => statusOf(ask(size)), expected)
    }
  })

  it("receipt has 1 KiB, and a receiver's id 512 bytes", async () => {
    const receiver = await startReceiver()
    const spspEndpointsUrl = await serve((_, response) => response.end(receiver.url))
    const library = await ReceiptVerifier.open({ store: new MemoryStore(), allowPrivateUrls: true, spspEndpointsUrl })
    cleanUp(() => library.close())
    const verifier = verifierClient(await library.listen(0, '127.0.0.1'))
    await assertEdge(512, (length) => statusOf(verifier.query(text(length))), [200, 400])
    await assertEdge(KIB, (size) => verifier.credit(receiver.queries[0].sign('5').padEnd(size)), ['5', 413])
  })

  it('body for a paying proxy has 1 MiB', async () => {
    const upstream = await serve((request, response) => request.resume().on('end', () => response.writeHead(204).end()))
    const proxy = await startPayingProxy({ client: { fetch }, upstream })
    cleanUp(proxy.close)
    // The second is only announced, so that its answer cannot be lost to a reset of the socket.
    assert.equal(await statusOf(post(proxy.url, {}, Buffer.alloc(KIB * KIB))), 204)
    assert.equal(await statusOf(post(proxy.url, { 'content-length': KIB * KIB + 1 }, 'x')), 413)
  })

  it('configuration file has 8 MiB and 64 levels', async () => {
    const usual = { ilpAddress: 'test.connector', accounts: {} }
    const load = async (content) => void loadFile(content, { name: 'c.json' })
    const faultIn = (content) =>
      load(content).catch(({ faults }) => /larger than|nested more/.exec(faults)?.[0] ?? faults)
    await assertEdge(8 * KIB * KIB, (size) => faultIn(JSON.stringify(usual).padEnd(size)), [undefined, 'larger than'])
    await assertEdge(64, (depth) => faultIn(JSON.stringify({ ...usual, storeConfig: nested(depth) })), [
      undefined,
      'nested more',
    ])
  })

  it('copying by YAML aliases is of 1,000,000 values', async () => {
    const list = (count, item) => `[${Array(count).fill(item)}]`
    const yaml = (count) =>
      `storeConfig: { one: &one 0, many: &many ${list(999, 0)}, a: ${list(1000, '*many')}, b: ${list(count - 1e6, '*one')} }`
    loadFile(yaml(1_000_000))
    assert.throws(() => loadFile(yaml(1_000_001)), /aliases that expand to more than/)
  })

  it('headers have 16 KiB', async () => {
    const { url } = await startPublic()
    // Node.js counts the path, the names and the values, and refuses a total that reaches its limit.
    const others = '/accounts/alice/ilp' + 'host' + 'localhost' + 'padding'
    async function answer(size) {
      const socket = await rawSocket(url)
      socket.write(requestHead({ padding: text(size - others.length) }))
      return eventually(() => socket.heard.slice(9, 12) || false)
    }
    await assertEdge(16 * KIB - 1, answer, ['401', '431'])
  })

  it('URL that is fetched for an outsider has 2,048 characters', async () => {
    const [origin, client] = [
      await serve((_, response) => response.end()),
      new GuardedClient({ allowPrivateUrls: true }),
    ]
    cleanUp(() => client.close())
    const fetched = (length) => statusOf(client.fetch(`${origin}/`.padEnd(length, 'x'))).catch(({ message }) => message)
    await assertEdge(2048, fetched, [200, 'the URL is too long'])
  })

  it('reply of a rate feed has 2 MiB', async () => {
    async function outcome(size) {
      const ratesApiUrl = await serve((_, response) => response.end(ecbXml({ USD: '1.25' }).padEnd(size)))
      const accounts = { alice: {}, bob: { assetCode: 'EUR' } }
      const { alice } = await startConnector({ accounts, backend: 'ecb', backendConfig: { ratesApiUrl } })
      return (await alice.send()).outcome
    }
    await assertEdge(2 * KIB * KIB, outcome, ['fulfilled', 'T00'])
  })

  it('message in the log has 8,192 characters', async () => {
    const lines = []
    const record = (...parts) => lines.push(parts.at(-1))
    const logger = { error: record, warn: record, info: record, debug: record, trace: record }
    const log = createLogging({ logLevel: 'info' }, {}, logger)('part')
    await assertEdge(8192, (length) => (log.info(text(length)), /x+/.exec(lines.at(-1))[0].length), [8192, 8192])
  })
})
