import assert from 'node:assert/strict'
import { join } from 'node:path'
import { adminClient } from '../support/admin-client.js'
import { Disk } from '../support/disk-store.js'
import { asVariables, runBinary } from '../support/processes.js'
import { cleanUp, temporaryFolder } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { outcome, query, serveSpsp, streamReceiver } from './streams.js'
import { startHost, startHostProcess, startPair } from './support.js'

const FUNDS = 1_000_000n
const PACKET = 10n
const PAYERS = ['ann', 'ben', 'cat', 'dan']
const sumOf = (items, field) => items.reduce((sum, item) => sum + BigInt(item[field] ?? 0), 0n)

/** Four wallets on the left, each well into a long payment to bob on the right. */
async function startLoad() {
  const stored = () => ({ storePath: temporaryFolder(), logLevel: 'trace' })
  const link = { maxPacketAmount: `${PACKET}` }
  const [left, right] = await startPair({ start: startHostProcess, left: stored(), right: stored(), link })
  const { url: receiver } = await right.wallet('bob')
  for (const name of PAYERS) await left.wallet(name, { funds: FUNDS })

  /** Asks for the payments, or for their outcomes if they have been made. */
  const pay = () => {
    const admin = adminClient(left.admin.port, { 'idempotency-key': 'load' })
    const body = { receiver, amount: `${FUNDS}` }
    return Promise.all(PAYERS.map(async (name) => (await admin.post(`/wallets/${name}/payments`, body)).body))
  }
  const paying = pay().catch(() => undefined)
  await eventually(async () => (await right.balance('bob')) > 60n * PACKET)
  return { left, right, pay, paying }
}

/** Nothing stays reserved, each wallet is charged what it sent, and bob has that and at most what is in doubt. */
async function checkEnds(left, right, payments) {
  for (const [index, { state, sent, delivered }] of payments.entries()) {
    const { balance, reserved } = await left.admin.get(`/wallets/${PAYERS[index]}`)
    assert.deepEqual([state, delivered, reserved, BigInt(balance)], ['failed', sent, '0', FUNDS - BigInt(sent)])
  }
  const [sent, unconfirmed] = [sumOf(payments, 'sent'), sumOf(payments, 'unconfirmed')]
  const received = await right.balance('bob')
  assert.ok(sent > 0n && sent <= received && received <= sent + unconfirmed, `${sent} ${received} ${unconfirmed}`)
  assert.equal((await left.admin.balances()).right, `${-sent}`)
  assert.equal((await right.admin.balances()).left, `${received}`)
  const { alerts } = await left.admin.get('/alerts')
  assert.equal(alerts.length, payments.filter((payment) => payment.unconfirmed !== undefined).length)
  await Promise.all([left.checkBooks(), right.checkBooks()])
}

/** alice, on a disk that can misbehave, and a receiver behind the account shop. */
async function startOnDisk(disk = new Disk()) {
  const host = await startHost({ accounts: { shop: {} }, ...disk.options })
  cleanUp(() => (disk.mode = 'ok'))
  await host.wallet('alice', { funds: 1000 })
  return { host, disk, receiver: await streamReceiver(host.shop) }
}

const holdings = async (host) => {
  const { balance, reserved } = await host.admin.get('/wallets/alice')
  return [balance, reserved]
}

describe('wallets when things fail', () => {
  it('end the payments that kill -9 cut off, and do not send them again', async () => {
    const { left, right, pay } = await startLoad()
    const restarted = await left.restart()
    const payments = await pay()
    for (const { error } of payments) assert.equal(error, 'the connector stopped during the payment.')
    await checkEnds(restarted, right, payments)
  })

  it('lose nothing that the sender saw fulfilled when the receiver is killed, and keep their secret', async () => {
    const { left, right, paying } = await startLoad()
    const handedOut = await query(`${right.url}/bob`)
    const restarted = await right.restart()
    // A payment that lost no packet would stream on for long.
    left.child.kill('SIGTERM')
    await left.exited
    const payments = await paying
    const sent = sumOf(payments, 'sent')
    const received = await restarted.balance('bob')
    assert.ok(sent <= received && received <= sent + sumOf(payments, 'unconfirmed'), `${sent} ${received}`)

    const sender = await left.restart()
    await eventually(async () => (await sender.admin.get('/accounts')).accounts.right.connected)
    assert.deepEqual(outcome(await sender.pay('ann', await serveSpsp(() => handedOut), 5)), ['completed', '5', '5'])
    assert.equal((await sender.admin.balances()).right, `${-sent - 5n}`)
    await Promise.all([sender.checkBooks(), restarted.checkBooks()])
    for (const { stdout, stderr } of [sender, right, restarted])
      assert.ok(!(stdout + stderr).includes(handedOut.body.shared_secret))
  })

  it('answer a payment exactly on SIGTERM, with nothing in doubt', async () => {
    const { left, right, pay, paying } = await startLoad()
    assert.equal(await left.kill('SIGTERM'), 0)
    const payments = await paying
    for (const { error, unconfirmed } of payments)
      assert.deepEqual([error, unconfirmed], ['the connector is shutting down.', undefined])

    const restarted = await left.restart()
    assert.deepEqual(await pay(), payments)
    await checkEnds(restarted, right, payments)
  })

  it('blame the shutdown, not the receiver, for a query that it cuts short', async () => {
    const { host } = await startOnDisk()
    const asked = deferred()
    const paying = host.pay('alice', await serveSpsp(() => (asked.resolve(), deferred().promise)), 100)
    await asked.promise
    await host.app.shutdown()
    assert.equal((await paying).error, 'the connector is shutting down.')
  })

  it('report a packet that was out at the crash, and call a payment complete that had sent it all', async () => {
    const { host, disk, receiver } = await startOnDisk()
    const crashes = []
    const { batch } = disk.data
    disk.data.batch = async (...write) => {
      const result = await batch.apply(disk.data, write)
      crashes.push(await disk.copy())
      return result
    }
    const { id } = await host.pay('alice', receiver.url, 100)

    const ends = new Set()
    for (const crashed of crashes) {
      const restarted = await startHost({ accounts: { shop: {} }, ...crashed.options })
      const { state, sent, unconfirmed = 0 } = await restarted.admin.get(`/wallets/alice/payments/${id}`)
      const { alerts } = await restarted.admin.get('/alerts')
      ends.add(`${state}: sent ${sent}, unconfirmed ${unconfirmed}, alerts ${alerts.length}`)
      assert.deepEqual(await holdings(restarted), [`${1000 - sent}`, '0'])
      await restarted.checkBooks()
    }
    assert.deepEqual(
      [...ends],
      [
        'failed: sent 0, unconfirmed 0, alerts 0',
        'failed: sent 0, unconfirmed 100, alerts 1',
        'completed: sent 100, unconfirmed 0, alerts 0',
      ],
    )
  })

  it('refuse changes while the store takes no writes, and finish a payment once it does', async () => {
    const { host, disk, receiver } = await startOnDisk()
    receiver.onMoney = () => void (disk.mode = 'full')
    const paying = host.pay('alice', receiver.url, 100)
    await eventually(async () => (await host.admin.request('GET', '/health')).status === 503)

    for (const kind of ['deposits', 'withdrawals'])
      assert.equal((await host.admin.post(`/wallets/alice/${kind}`, { amount: '1' })).status, 503)
    assert.match((await host.pay('alice', receiver.url, 1)).error, /store is failing/)
    assert.deepEqual(await holdings(host), ['900', '100'])
    disk.mode = 'ok'
    assert.deepEqual(outcome(await paying), ['completed', '100', '100'])
    assert.deepEqual(await holdings(host), ['900', '0'])
    await host.checkBooks()
  })

  it('release a reservation after the store has failed to read', async () => {
    const { host, disk, receiver } = await startOnDisk()
    let failuresLeft = 0
    const { get } = disk.data
    disk.data.get = (key) => (failuresLeft-- > 0 ? Promise.reject(new Error('i/o error')) : get.call(disk.data, key))
    receiver.onMoney = () => void (failuresLeft = 2)

    assert.deepEqual(outcome(await host.pay('alice', receiver.url, 100)), ['completed', '100', '100'])
    assert.deepEqual(await holdings(host), ['900', '0'])
  })

  it('let the connector start on a full disk with a payment open', async () => {
    const { host, disk, receiver } = await startOnDisk()
    let crashed
    receiver.onMoney = async () => void (crashed = await disk.copy())
    await host.pay('alice', receiver.url, 100)

    crashed.mode = 'full'
    const restarted = await startHost({ accounts: { shop: {} }, ...crashed.options })
    assert.deepEqual(await holdings(restarted), ['900', '100'])
    crashed.mode = 'ok'
    await eventually(async () => assert.deepEqual(await holdings(restarted), ['1000', '0']))
  })

  it('come back from a backup with balances, history, keys and addresses', async () => {
    const [file, storePath, copyPath] = [join(temporaryFolder(), 'backup'), temporaryFolder(), temporaryFolder()]
    const deposit = ({ admin }) =>
      adminClient(admin.port, { 'idempotency-key': 'once' }).post('/wallets/alice/deposits', { amount: '100' })
    const host = await startHost({ storePath })
    await host.wallet('alice')
    await deposit(host)
    const handedOut = await query((await host.wallet('bob')).url)
    const receiver = await serveSpsp(() => handedOut)
    await host.pay('alice', receiver, 30)

    assert.equal((await runBinary(['backup', file], { env: asVariables({ storePath }) })).code, 0)
    assert.equal((await runBinary(['restore', file], { env: asVariables({ storePath: copyPath }) })).code, 0)
    const restored = await startHost({ storePath: copyPath })
    await deposit(restored)
    assert.deepEqual(await restored.admin.get('/wallets/alice/history'), await host.admin.get('/wallets/alice/history'))
    assert.equal((await restored.pay('alice', receiver, 5)).state, 'completed')
    assert.deepEqual([await restored.balance('alice'), await restored.balance('bob')], [65n, 35n])
    await restored.checkBooks()
  })
})
