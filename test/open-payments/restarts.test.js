import assert from 'node:assert/strict'
import { Disk } from '../support/disk-store.js'
import { temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { startHost, startHostProcess, startPair } from '../wallets/support.js'
import { skipTime, startPayer } from './network.js'
import { ended, newClient, serving, usd } from './support.js'

const AMOUNT = 1200
const FEE = 7
/** A packet that was lost is waited for until it has expired. */
const LONGEST_MS = 50_000

/** Two processes, with alice well into a payment to an open-ended incoming payment and one to a fixed one. */
async function startLoad() {
  const stored = (openPayments) => serving(openPayments, { storePath: temporaryFolder(), logLevel: 'trace' })
  const [left, right] = await startPair({
    start: startHostProcess,
    left: stored({ fees: { USD: { fixed: FEE } } }),
    right: stored(),
    link: { maxPacketAmount: '10' },
  })
  const [alice, bob, app] = [
    await left.wallet('alice', { funds: 10_000 }),
    await right.wallet('bob'),
    await newClient(left),
  ]
  const token = await app.approved(left, alice.url)
  const [open, fixed] = [await app.incoming(bob.url), await app.incoming(bob.url, { incomingAmount: usd(AMOUNT) })]
  const ways = [{ incomingPayment: open.id, debitAmount: usd(AMOUNT + FEE) }, { incomingPayment: fixed.id }]
  const payments = await Promise.all(ways.map((way) => app.pay(alice.url, token, way)))
  await eventually(async () => (await right.balance('bob')) > 200n)

  /** Both payments complete, and each has been paid exactly once. */
  async function check(sender, receiver) {
    for (const payment of payments) {
      const { error, unconfirmed } = await ended(sender, payment, LONGEST_MS)
      assert.deepEqual([error, unconfirmed], [undefined, undefined])
    }
    for (const { read } of [open, fixed]) assert.deepEqual((await read()).receivedAmount, usd(AMOUNT))
    const { balance, reserved } = await sender.admin.get('/wallets/alice')
    const debited = 2 * (AMOUNT + FEE)
    assert.deepEqual(
      [balance, reserved, await receiver.balance('bob')],
      [`${10_000 - debited}`, '0', BigInt(2 * AMOUNT)],
    )
    const spent = await app.sdk.outgoingPayment.getGrantSpentAmounts(await app.at(alice.url, token))
    assert.deepEqual(spent.spentDebitAmount, usd(debited))
    await Promise.all([sender.checkBooks(), receiver.checkBooks()])
    for (const { stdout, stderr } of [left, right, sender, receiver])
      for (const secret of [token.value, open.methods[0].sharedSecret]) assert.ok(!(stdout + stderr).includes(secret))
  }
  return { left, right, check }
}

describe('Open Payments across restarts', () => {
  it('pays exactly once after kill -9 of the sender, and of the receiver', async function () {
    this.timeout(LONGEST_MS + 20_000)
    // Side by side, since either may have to outwait a packet.
    await Promise.all([
      startLoad().then(async ({ left, right, check }) => check(await left.restart(), right)),
      startLoad().then(async ({ left, right, check }) => check(left, await right.restart())),
    ])
  })

  it('resumes after SIGTERM with nothing in doubt', async () => {
    const { left, right, check } = await startLoad()
    assert.equal(await left.kill('SIGTERM'), 0)
    assert.ok((await right.balance('bob')) < 2 * AMOUNT)
    const restarted = await left.restart()
    await check(restarted, right)
    assert.deepEqual((await restarted.admin.get('/alerts')).alerts, [])
    assert.equal((await restarted.admin.balances()).right, `${-2 * AMOUNT}`)
  })

  it('pays between two of its wallets exactly once, at whichever write it is cut off', async () => {
    const disk = new Disk()
    const options = serving({ fees: { USD: { fixed: FEE } } })
    const host = await startHost({ ...options, ...disk.options })
    const [alice, bob, app] = [
      await host.wallet('alice', { funds: 1000 }),
      await host.wallet('bob'),
      await newClient(host),
    ]
    const [token, open] = [await app.approved(host, alice.url), await app.incoming(bob.url)]
    const crashes = []
    const { batch } = disk.data
    disk.data.batch = async (...write) => {
      const result = await batch.apply(disk.data, write)
      crashes.push(await disk.copy())
      return result
    }
    const payment = await app.pay(alice.url, token, { incomingPayment: open.id, debitAmount: usd(100) })
    await ended(host, payment)
    await host.app.shutdown()

    assert.ok(crashes.length >= 3)
    for (const crashed of [...crashes]) {
      const restarted = await startHost({ ...options, ...crashed.options, publicUrl: host.url })
      assert.equal((await ended(restarted, payment)).state, 'completed')
      assert.deepEqual([await restarted.balance('alice'), await restarted.balance('bob')], [900n, 93n])
      await restarted.checkBooks()
    }
  })

  it('gives up on a receiver that stays away after a lost reply, and says what is unknown', async () => {
    const { sender, receiver, link, incoming, quote, create } = await startPayer({ left: serving({ retryFor: 0 }) })
    const { id: quoteId } = await quote(await incoming(), { debitAmount: usd(100) })
    link.carry = async (_, pass) => {
      const reply = await pass()
      if ((await receiver.balance('bob')) === 0n) return reply
      await receiver.app.shutdown()
      skipTime(21_000)
      throw new Error('the link has broken')
    }
    const made = await create({ quoteId })
    const { state, sent, unconfirmed } = await ended(sender, made, LONGEST_MS)
    assert.deepEqual([state, sent, unconfirmed, await sender.balance('alice')], ['failed', '0', '100', 10_000n])
    assert.match((await sender.admin.get('/alerts')).alerts[0].message, /had no reply for packets of 100/)
  })

  it('returns the reservation of an open payment if Open Payments has been turned off', async () => {
    const disk = new Disk()
    const { link, incoming, quote, pay } = await startPayer({ left: serving({}, disk.options) })
    const { id: quoteId } = await quote(await incoming(), { debitAmount: usd(100) })
    let crashed
    link.carry = async (_, pass) => ((crashed ??= await disk.copy()), pass())
    await pay({ quoteId })

    const restarted = await startHost(crashed.options)
    const { balance, reserved } = await restarted.admin.get('/wallets/alice')
    assert.deepEqual([balance, reserved], ['10000', '0'])
  })
})
