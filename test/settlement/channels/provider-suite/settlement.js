import assert from 'node:assert/strict'
import { DISPUTE_SECONDS } from './parties.js'
import { soon, startPeers } from './peers.js'

const SENDERS = 50
const SMALL = { threshold: '1000', deposit: '100000' }

async function sendMany(side, count, amount) {
  const sendShare = async () => {
    for (let sent = 0; sent < count / SENDERS; sent++) assert.equal(await side.send(amount), 'fulfilled')
  }
  await Promise.all(Array.from({ length: SENDERS }, sendShare))
}

/** Two connectors of the built binary. */
export function testSettlement(startChain) {
  describe('two connectors', () => {
    it('exchange 10,000 packets, and settle them in a handful of transactions', async () => {
      const options = { threshold: '100000', deposit: '10000000' }
      const { left, right, both, agreedDebt, closeAndAudit } = await startPeers(await startChain(), options)
      const settledToThreshold = () => soon(async () => (await agreedDebt()) ** 2n < 100_000n ** 2n)
      await sendMany(left, 7000, 1013)
      await settledToThreshold()
      await sendMany(right, 3000, 997)
      await settledToThreshold()

      assert.deepEqual((await left.channels()).map(({ direction }) => direction).sort(), ['incoming', 'outgoing'])
      await closeAndAudit(7000n * 1013n - 3000n * 997n)
      const transactions = (await both(({ rpc }) => rpc.transactions)).flat()
      assert.ok(transactions.length <= 12, transactions.join())
    })

    it("answer a payer's early close, also one that was made while the payee was down", async () => {
      const chain = await startChain()
      const { left, right, owes, allClosed, closeAndAudit } = await startPeers(chain, SMALL)
      async function payAndClose(amount, beforeClosing) {
        await left.pay(amount)
        await owes(0n)
        await beforeClosing?.()
        const { id } = (await left.channels()).find(({ state }) => state === 'open')
        assert.equal((await left.admin.post(`/channels/${id}/close`)).status, 200)
      }

      await payAndClose(1500)
      await allClosed()
      assert.equal(await right.gain(), 1500n)

      await payAndClose(2500, right.kill)
      await chain.advanceTime(DISPUTE_SECONDS - 600)
      assert.equal(await right.gain(), 1500n)
      await right.restart()
      await closeAndAudit(4000n)
      assert.equal(await right.gain(), 4000n)
    })

    it('forward within the credit limit while the chain is away, and settle when it is back', async () => {
      const peers = await startPeers(await startChain(), SMALL, { balance: { minimum: '-10000', maximum: '10000' } })
      const { left, both, owes, closeAndAudit } = peers
      await left.pay(1000)
      await owes(0n)

      await both(({ rpc }) => (rpc.isCut = true))
      await both(({ admin }) => soon(async () => (await admin.get('/channels')).chains[0].problem !== undefined))
      for (let count = 0; count < 10; count++) await left.pay(1000)
      assert.equal(await left.send(1000), 'T04')
      await both((side) => side.assertKeptSecrets())

      await both(({ rpc }) => (rpc.isCut = false))
      await owes(0n)
      await left.pay(1000)
      await owes(0n)
      await closeAndAudit(12_000n)
    })
  })
}
