import assert from 'node:assert/strict'
import { adminClient } from '../support/admin-client.js'
import { stopClock } from '../support/clock.js'
import { Disk } from '../support/disk-store.js'
import { temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { outcome } from './streams.js'
import { startHost, startHostProcess, USD } from './support.js'

const POOL = 'wallets~USD~2'
const keyed = (host, key, more) => adminClient(host.admin.port, { 'idempotency-key': key, ...more })
const times = (count, action) => Promise.all(Array.from({ length: count }, (_, index) => action(index)))

describe("the wallets' admin API", () => {
  it('makes, changes and funds a wallet, and never shows its password', async () => {
    const host = await startHostProcess({ logLevel: 'trace' })
    const { admin } = host
    const made = await admin.put('/wallets/alice', { ...USD, publicName: 'Alice', password: 'open sesame' })
    const { createdAt } = made.body
    const fresh = { name: 'alice', url: `${host.url}/alice`, ...USD, balance: '0', reserved: '0', createdAt }
    assert.deepEqual(made, { status: 201, body: { ...fresh, publicName: 'Alice' } })

    assert.equal((await admin.post('/wallets/alice/deposits', { amount: '500' })).body.balance, '500')
    assert.equal((await admin.post('/wallets/alice/withdrawals', { amount: '120' })).body.balance, '380')
    assert.equal((await admin.post('/wallets/alice/withdrawals', { amount: '381' })).status, 409)
    assert.equal((await admin.put('/wallets/alice', USD)).body.publicName, 'Alice')
    const renamed = await admin.put('/wallets/alice', { ...USD, publicName: null })
    assert.deepEqual(renamed, { status: 200, body: { ...fresh, balance: '380' } })
    assert.equal((await admin.put('/wallets/alice', { ...USD, assetScale: 9 })).status, 409)
    assert.deepEqual(await admin.get('/wallets'), { wallets: [renamed.body] })
    await host.checkBooks()
    assert.doesNotMatch(host.stdout + host.stderr, /sesame|scrypt/)
  })

  it('refuses bad input, and changes nothing', async () => {
    const host = await startHost()
    await host.wallet('alice', { funds: 100 })
    const receiver = `${host.url}/alice`
    const refuses = async (status, method, path, body) =>
      assert.equal((await host.admin.request(method, path, body)).status, status, `${path} ${JSON.stringify(body)}`)

    for (const amount of ['0', '-1', '1.5', '1e3', '01', '', ' 1', 1.5, 2 ** 53, `${2n ** 64n}`, ['1'], null]) {
      for (const kind of ['deposits', 'withdrawals']) await refuses(400, 'POST', `/wallets/alice/${kind}`, { amount })
      await refuses(400, 'POST', '/wallets/alice/payments', { receiver, amount })
    }
    const badReceivers = ['', 'alice', 'ftp://127.0.0.1/a', '$127.0.0.1/a?b', 'http://me:pw@127.0.0.1/a', 7]
    for (const bad of [...badReceivers.map((receiver) => ({ receiver })), { slippage: -0.1 }, { slippage: 1.1 }])
      await refuses(400, 'POST', '/wallets/alice/payments', { receiver, amount: '1', ...bad })
    for (const bad of [{ assetCode: '' }, { assetCode: 'U.S' }, { assetScale: 256 }, { publicName: '' }, { typo: 1 }])
      await refuses(400, 'PUT', '/wallets/bob', { ...USD, ...bad })
    for (const name of ['.hidden', 'a%3Ab', 'a%2Fb', '%C3%A9', 'a'.repeat(65)])
      await refuses(400, 'PUT', `/wallets/${name}`, USD)
    for (const path of ['?limit=0', '?limit=1001', '/alice/history?before=x'])
      await refuses(400, 'GET', `/wallets${path}`)

    for (const path of ['bob', 'bob/history', 'alice/payments/none']) await refuses(404, 'GET', `/wallets/${path}`)
    await refuses(404, 'POST', '/wallets/bob/deposits', { amount: '1' })
    await refuses(404, 'POST', '/wallets/bob/payments', { receiver, amount: '1' })
    assert.equal((await host.admin.get('/wallets')).wallets.length, 1)
    assert.equal((await host.admin.get('/wallets/alice/history')).history.length, 1)
  })

  it('refuses the name of a public route or of an account, and wallets without books', async () => {
    const { admin } = await startHost({ accounts: { shop: {} } })
    for (const name of ['ilp', 'ILP', 'accounts', 'btp', 'quotes', 'shop'])
      assert.equal((await admin.put(`/wallets/${name}`, USD)).status, 409, name)

    const bookless = await startHost({ disableMiddleware: ['balance'] })
    assert.match((await bookless.admin.put('/wallets/alice', USD)).body.error, /balance middleware/)
    const disk = new Disk()
    await (await startHost(disk.options)).wallet('alice')
    await assert.rejects(startHost({ ...disk.options, disableMiddleware: ['balance'] }), /the store has wallets/)
  })

  it('pages wallets by name, and history from the newest', async () => {
    const host = await startHost()
    for (const name of ['c', 'a', 'ab', 'd']) await host.wallet(name, { funds: 10 })
    const page = async (query) => {
      const { wallets, next } = await host.admin.get(`/wallets?limit=2${query}`)
      return [wallets.map(({ name }) => name), next]
    }
    assert.deepEqual(await page(''), [['a', 'ab'], 'ab'])
    assert.deepEqual(await page('&after=ab'), [['c', 'd'], undefined])

    await host.admin.post('/wallets/a/withdrawals', { amount: '1' })
    await host.pay('a', `${host.url}/ab`, 2)
    await host.pay('ab', `${host.url}/a`, 3)
    const history = async (query) =>
      (await host.admin.get(`/wallets/a/history?${query}`)).history.map(
        ({ sequence, type, amount }) => `${sequence} ${type} ${amount}`,
      )
    assert.deepEqual(await history('limit=3'), ['4 received 3', '3 sent -2', '2 withdrawal -1'])
    assert.deepEqual(await history('before=2'), ['1 deposit 10'])
  })

  it('acts once for an Idempotency-Key, also at the same time and after a crash', async () => {
    let host = await startHostProcess({ storePath: temporaryFolder() })
    await host.wallet('alice')
    const bob = await host.wallet('bob')
    const requests = {
      deposits: { amount: '1000' },
      withdrawals: { amount: '100' },
      payments: { receiver: bob.url, amount: '10' },
    }
    const ask = (kind, key = kind, body = requests[kind]) => keyed(host, key).post(`/wallets/alice/${kind}`, body)

    const answers = {}
    for (const kind of Object.keys(requests)) {
      const [first, ...others] = await times(8, () => ask(kind))
      for (const other of others) assert.deepEqual(other, first)
      answers[kind] = first
    }
    assert.deepEqual(outcome(answers.payments.body), ['completed', '10', '10'])

    host = await host.restart()
    for (const kind of Object.keys(requests)) {
      assert.deepEqual(await ask(kind), answers[kind])
      assert.equal((await ask(kind, kind, { ...requests[kind], amount: '7' })).status, 409)
    }
    assert.equal((await ask('withdrawals', 'deposits', requests.deposits)).status, 409)
    assert.equal((await ask('deposits', 'k'.repeat(256))).status, 400)
    assert.equal((await keyed(host, 'deposits').post('/wallets/bob/deposits', { amount: '5' })).body.balance, '15')
    assert.equal(await host.balance('alice'), 890n)
    await host.checkBooks()
  })

  it('keeps no key of a refused request, and forgets the others after 30 days', async () => {
    const disk = new Disk()
    const host = await startHost(disk.options)
    await host.wallet('alice')
    const withdraw = () => keyed(host, 'rent').post('/wallets/alice/withdrawals', { amount: '10' })
    assert.equal((await withdraw()).status, 409)
    await host.admin.post('/wallets/alice/deposits', { amount: '100' })
    assert.equal((await withdraw()).body.balance, '90')

    stopClock()(30 * 86_400_000 + 1000)
    await eventually(async () => (await disk.data.range({ prefix: '!agenda:' })).length === 0)
    assert.equal((await withdraw()).body.balance, '80')
  })

  it('answers 202 to Prefer: respond-async, and shows the payment to its own wallet only', async () => {
    const host = await startHost()
    await host.wallet('alice', { funds: 100 })
    const { url: receiver } = await host.wallet('bob')
    const admin = keyed(host, 'key', { prefer: 'respond-async' })
    const { status, body } = await admin.post('/wallets/alice/payments', { receiver, amount: '60' })
    assert.deepEqual([status, body.state], [202, 'sending'])

    await eventually(async () => (await admin.get(`/wallets/alice/payments/${body.id}`)).state === 'completed')
    assert.equal((await admin.request('GET', `/wallets/bob/payments/${body.id}`)).status, 404)
  })

  it('lets payments and withdrawals at the same time take no more than there is', async () => {
    const host = await startHostProcess({ storePath: temporaryFolder() })
    await host.wallet('alice', { funds: 1050 })
    const { url: receiver } = await host.wallet('bob')
    const answers = await times(30, (index) =>
      index % 2 === 0
        ? host.admin.post('/wallets/alice/payments', { receiver, amount: '100' })
        : host.admin.post('/wallets/alice/withdrawals', { amount: '100' }),
    )

    assert.deepEqual(answers.map(({ status }) => status).sort(), [...Array(10).fill(200), ...Array(20).fill(409)])
    const paid = answers.filter(({ body }) => body.state === 'completed').length
    assert.deepEqual([await host.balance('alice'), await host.balance('bob')], [50n, BigInt(paid * 100)])
    assert.deepEqual(outcome(await host.pay('alice', receiver, 51)), ['failed', '0', '0'])
    await host.checkBooks()
  })

  it("lets nothing but the wallets change their pool's account", async () => {
    const host = await startHost()
    await host.wallet('alice', { funds: 100 })
    const account = { relation: 'child', ...USD, plugin: 'loopback' }
    for (const [method, path, body] of [
      ['PUT', `/accounts/${POOL}`, account],
      ['PATCH', `/accounts/${POOL}`, { maxPacketAmount: '1' }],
      ['DELETE', `/accounts/${POOL}`],
      ['POST', '/addAccount', { id: POOL, options: account }],
      ['POST', '/balance', { accountId: POOL, amountDiff: '5' }],
    ]) {
      assert.equal((await host.admin.request(method, path, body)).status, 409, `${method} ${path}`)
    }
    await assert.rejects(host.app.removePlugin(POOL), /holds the money of wallets/)
    await host.checkBooks()

    const taken = await startHost({ accounts: { [POOL]: {} } })
    assert.match((await taken.admin.put('/wallets/alice', USD)).body.error, /wallets need the account id/)
  })
})
