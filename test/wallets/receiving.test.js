import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { deserializeIlpPrepare, serializeIlpPrepare } from 'ilp-packet'
import { verifyReceipt } from 'ilp-protocol-stream'
import { SPSP_TYPE } from '../receipts/support.js'
import { stopClock } from '../support/clock.js'
import { Disk } from '../support/disk-store.js'
import { eventually } from '../support/waiting.js'
import { query, sendStreamPacket } from './streams.js'
import { startHost, startHostProcess } from './support.js'

const DAY_MS = 86_400_000
const MAX_AMOUNT = 2n ** 64n - 1n

/** A host with the wallet bob, and an account that `send` sends from. */
async function startShop(options) {
  const host = await startHost({ accounts: { payer: {} }, ...options })
  const { url } = await host.wallet('bob')
  return Object.assign(host, { bob: url, send: (...packet) => sendStreamPacket(host.payer.dataHandler, ...packet) })
}

function receiptSetup() {
  const [nonce, secret] = [randomBytes(16), randomBytes(32)]
  return {
    headers: { 'receipt-nonce': nonce.toString('base64'), 'receipt-secret': secret.toString('base64') },
    totalIn({ receipt }) {
      const verified = verifyReceipt(receipt, secret)
      assert.deepEqual(verified.nonce, nonce)
      return BigInt(verified.totalReceived.toString())
    },
  }
}

describe('receiving into a wallet', () => {
  it('answers SPSP queries as IL-RFC 9 says, and logs no secret', async () => {
    const host = await startHostProcess({ defaultWallet: 'bob', logLevel: 'trace' })
    const { url } = await host.wallet('bob')
    const { headers: receiptHeaders } = receiptSetup()
    const answers = [
      await query(url),
      await query(`${url}/`, { accept: `${SPSP_TYPE}, application/spsp+json` }),
      await query(`${host.url}/.well-known/pay`, receiptHeaders),
    ]
    for (const { status, headers, address, sharedSecret } of answers) {
      assert.deepEqual(
        [status, headers.get('content-type'), headers.get('cache-control')],
        [200, SPSP_TYPE, 'no-cache'],
      )
      assert.match(address, /^test\.connector\.wallets~USD~2\.[\w-]+$/)
      assert.equal(sharedSecret.length, 32)
    }
    assert.equal(new Set(answers.map(({ body }) => body.shared_secret)).size, 3)
    assert.deepEqual(
      answers.map(({ body }) => body.receipts_enabled),
      [false, false, true],
    )

    const [missing, preflight] = [await query(`${host.url}/nobody`), await query(url, {}, 'OPTIONS')]
    assert.deepEqual([missing.status, missing.headers.get('content-type')], [404, SPSP_TYPE])
    assert.deepEqual([missing.body.id, preflight.status], ['InvalidReceiverError', 204])
    for (const { headers } of [answers[0], missing, preflight]) {
      assert.equal(headers.get('access-control-allow-origin'), '*')
      assert.equal(headers.get('access-control-allow-headers'), 'web-monetization-id')
    }

    assert.equal((await query(url, { accept: 'image/png' })).status, 406)
    assert.equal((await query(url, {}, 'POST')).status, 404)
    for (const bad of [{ 'receipt-nonce': '' }, { 'receipt-secret': '' }, { 'receipt-secret': 'c2hvcnQ=' }])
      assert.equal((await query(url, { ...receiptHeaders, ...bad })).status, 400)
    for (const secret of [receiptHeaders['receipt-secret'], answers[2].body.shared_secret])
      assert.ok(!(host.stdout + host.stderr).includes(secret))
  })

  it('has no /.well-known/pay unless a wallet is chosen, and serves under the path of publicUrl', async () => {
    const host = await startShop({ publicUrl: 'https://wallet.example/people' })
    assert.equal(host.bob, 'https://wallet.example/people/bob')
    const statuses = ['/people/bob', '/bob', '/.well-known/pay'].map(
      async (path) => (await query(host.url + path)).status,
    )
    assert.deepEqual(await Promise.all(statuses), [200, 200, 404])
  })

  it('gives each packet a receipt for a new total, also at the same time and after a restart', async () => {
    const disk = new Disk()
    const host = await startShop(disk.options)
    const { headers, totalIn } = receiptSetup()
    const destination = await query(host.bob, headers)
    const replies = await Promise.all(Array.from({ length: 5 }, () => host.send(destination, 10)))
    assert.deepEqual(new Set(replies.map(totalIn)), new Set([10n, 20n, 30n, 40n, 50n]))

    const restarted = await startShop((await disk.copy()).options)
    assert.equal(totalIn(await restarted.send({ ...destination, address: `${destination.address}.more` }, 5)), 55n)
    assert.deepEqual(await restarted.send(await query(restarted.bob), 1), { outcome: 'fulfilled', receipt: undefined })
    const { history } = await restarted.admin.get('/wallets/bob/history')
    assert.deepEqual(
      history.map(({ amount }) => amount),
      ['1', '55'],
    )
    await restarted.checkBooks()
  })

  it('credits each of two identical packets that it charges for', async () => {
    const { bob, payer, balance, admin } = await startShop()
    const twice = async (packet) => (await Promise.all([payer.dataHandler(packet), payer.dataHandler(packet)]))[1]
    assert.equal((await sendStreamPacket(twice, await query(bob), 10)).outcome, 'fulfilled')
    assert.deepEqual([await balance('bob'), (await admin.balances()).payer], [20n, '20'])
  })

  it('takes more on a connection than a receipt can state', async () => {
    const host = await startShop()
    const { headers, totalIn } = receiptSetup()
    const destination = await query(host.bob, headers)
    assert.equal(totalIn(await host.send(destination, MAX_AMOUNT - 1n)), MAX_AMOUNT - 1n)
    assert.equal(totalIn(await host.send(destination, 5)), MAX_AMOUNT)
    assert.equal(await host.balance('bob'), MAX_AMOUNT + 4n)
  })

  it('shows money, and fulfils, only once it is stored', async () => {
    const disk = new Disk()
    const host = await startShop(disk.options)
    const destination = await query(host.bob)
    disk.mode = 'stuck'
    let isAnswered = false
    const reply = host.send(destination, 10).finally(() => (isAnswered = true))
    await eventually(async () => (await host.admin.balances()).payer === '10')

    assert.deepEqual([isAnswered, await host.balance('bob')], [false, 0n])
    assert.deepEqual((await host.admin.get('/wallets/bob/history')).history, [])
    disk.mode = 'ok'
    assert.deepEqual([(await reply).outcome, await host.balance('bob')], ['fulfilled', 10n])
  })

  it('refuses a packet that was shrunk or emptied on the path, or has the wrong secret or address', async () => {
    const host = await startShop()
    const destination = await query(host.bob)
    for (const amount of ['99', '0']) {
      const skim = (packet) => host.payer.dataHandler(serializeIlpPrepare({ ...deserializeIlpPrepare(packet), amount }))
      assert.equal((await sendStreamPacket(skim, destination, 100, 100)).outcome, 'F04')
    }
    assert.equal((await host.send({ ...destination, sharedSecret: randomBytes(32) }, 1)).outcome, 'F06')
    assert.equal((await host.send({ ...destination, address: 'test.connector.wallets~USD~2.bob' }, 1)).outcome, 'F06')
    assert.equal((await host.send({ ...destination, address: 'test.connector.wallets~USD~2' }, 1)).outcome, 'F02')
    assert.equal((await host.send(destination, 0)).outcome, 'fulfilled')
    assert.deepEqual(await host.admin.balances(), { payer: '0', 'wallets~USD~2': '0' })
  })

  it("refuses a wallet's token under the pool of another asset", async () => {
    const host = await startShop()
    await host.wallet('fine', { assetScale: 9 })
    const destination = await query(host.bob)
    const address = destination.address.replace('USD~2', 'USD~9')

    assert.equal((await host.send({ ...destination, address }, 1)).outcome, 'F99')
    assert.deepEqual([await host.balance('bob'), await host.balance('fine')], [0n, 0n])
    await host.checkBooks()
  })

  it('drops money received from the history after 100,000 entries, and nothing else', async () => {
    const disk = new Disk()
    const host = await startShop(disk.options)
    const old = await query(host.bob)
    await host.send(old, 1)
    await host.admin.post('/wallets/bob/deposits', { amount: '2' })
    const row = JSON.parse(await disk.data.get('!wallet:bob'))
    await disk.data.put('!wallet:bob', JSON.stringify({ ...row, historyLength: 100_000 }))

    for (const destination of [await query(host.bob), await query(host.bob), old]) await host.send(destination, 10)
    const { history } = await host.admin.get('/wallets/bob/history')
    assert.deepEqual([history.map(({ sequence }) => sequence), await host.balance('bob')], [[100_002, 100_001, 2], 33n])
  })

  it('honours an address for 30 days, and then sweeps its total', async () => {
    const disk = new Disk()
    const host = await startShop(disk.options)
    const advance = stopClock()
    const destination = await query(host.bob)
    const totals = () => disk.data.range({ prefix: '!wallet-stream:' })

    advance(30 * DAY_MS)
    assert.equal((await host.send(destination, 1)).outcome, 'fulfilled')
    advance(DAY_MS)
    assert.deepEqual([(await host.send(destination, 1)).outcome, (await totals()).length], ['F99', 1])
    advance(2 * DAY_MS)
    await eventually(async () => (await totals()).length === 0)
    assert.equal(await host.balance('bob'), 1n)
  })
})
