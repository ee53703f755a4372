import assert from 'node:assert/strict'
import { DISPUTE_SECONDS } from './parties.js'
import { soon, startPeers } from './peers.js'

/** The coin is so cheap that no fee puts off a redemption. */
const OPTIONS = { threshold: '1000', deposit: '10000', redeemAbove: '5000', coinPrice: 0.000_001 }

/** Kills the side when the proxy's hook sees a match, which is then lost. Resolves once the side is running again. */
async function crash(side, proxy, hook, matches) {
  let exit
  proxy[hook] = async (seen) => {
    if (!matches(seen)) return false
    proxy[hook] = undefined
    exit = await side.kill()
    return true
  }
  await soon(() => assert.equal(exit, 'SIGKILL', 'the step was never taken'))
  await side.restart()
}

const crashAt = (side, moment, step) => crash(side, side.rpc, moment, (name) => name === step)
/** The call may never be answered, because of the crash that it leads to. */
const trigger = (call) => void call.catch(() => undefined)

/** `kill -9` at each step. Each test ends by checking both books against the chain. */
export function testCrashes(startChain) {
  describe('kill -9', () => {
    for (const moment of ['before', 'after']) {
      it(`loses nothing ${moment} the chain gets each transaction`, async () => {
        const chain = await startChain()
        const { left, right, owes, allClosed, closeAndAudit } = await startPeers(chain, OPTIONS)
        const closeOpenChannel = async () => {
          const { id } = (await left.channels()).find(({ state }) => state === 'open')
          await left.admin.post(`/channels/${id}/close`)
        }

        await Promise.all([crashAt(left, moment, 'open'), trigger(left.pay(1000))])
        await owes(0n)
        assert.equal(await left.gain(), -10_000n)

        await Promise.all([crashAt(right, moment, 'redeem'), left.pay(5000)])
        await soon(async () => (await right.gain()) === 6000n)
        await owes(0n)

        await Promise.all([crashAt(left, moment, 'deposit'), trigger(left.pay(4500))])
        await owes(0n)
        assert.equal(await left.gain(), -16_000n)

        await Promise.all([
          crashAt(left, moment, 'requestClose'),
          crashAt(right, moment, 'close'),
          trigger(closeOpenChannel()),
        ])
        await allClosed()
        assert.equal(await right.gain(), 10_500n)

        assert.equal((await left.admin.post('/channels', { accountId: 'peer' })).status, 201)
        await closeOpenChannel()
        await Promise.all([crashAt(left, moment, 'reclaim'), chain.advanceTime(DISPUTE_SECONDS + 1)])
        await closeAndAudit(10_500n)
      })
    }

    it('loses nothing once a claim is stored, or once it is credited', async () => {
      const { left, right, link, owes, closeAndAudit } = await startPeers(await startChain(), OPTIONS)
      let sent = 0n
      for (const words of ['channel.claim', '"credited"']) {
        for (const side of [left, right]) {
          await Promise.all([crash(side, link, 'intercept', (frame) => frame.includes(words)), trigger(left.pay(1000))])
          await owes(0n)
          sent += 1000n
          for (const { channels } of [left, right])
            await soon(async () => assert.equal((await channels())[0].booked, `${sent}`))
        }
      }
      await closeAndAudit(sent)
    })
  })
}
