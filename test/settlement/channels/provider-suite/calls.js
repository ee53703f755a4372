import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import { DIRECT } from '#built/src/kit/transport.js'
import { deferred } from '../../../support/waiting.js'
import { DISPUTE_SECONDS, FUNDS, party, providerFor, scaleOf } from './parties.js'
import { rpcProxy, URL_SECRET } from './proxies.js'

/** A repeat may fail or succeed, as long as it changes nothing. */
const repeat = (call) => call.catch(() => undefined)

/** The provider's side of src/kit/chain.ts. `hasTokens` is false if channels hold only the chain's coin. */
export function testCalls(startChain, { hasTokens = true } = {}) {
  describe("the provider's calls", () => {
    let chain, payer, payee
    const statusOf = async (id) => (await payee.provider.read(id, 'latest')).status
    const gains = () => Promise.all([payer.gain(), payee.gain()])

    beforeEach(async () => {
      chain = await startChain()
      payer = await party(chain)
      payee = await party(chain)
    })

    it('spells addresses and ids in one way, and never plans an id twice', async () => {
      const { provider, terms } = payer
      assert.deepEqual([terms.address, terms.scale], [payer.address, scaleOf(chain)])
      for (const address of hasTokens ? [terms.address, terms.token] : [terms.address])
        assert.equal(provider.parseAddress(address), address)
      const [first, second] = await Promise.all([provider.plan(payee.address), provider.plan(payee.address)])
      assert.notEqual(first.channelId, second.channelId)
      assert.ok(provider.isChannelId(first.channelId))
      for (const text of ['', 'nonsense', ` ${first.channelId}`, `${payer.address}/`]) {
        assert.equal(provider.parseAddress(text), undefined)
        assert.equal(provider.isChannelId(text), false)
      }
      assert.equal(await provider.read(first.channelId, 'latest'), undefined)
      assert.ok((await provider.redeemFee()) > 0n)
    })

    it('opens, deposits, redeems and closes, each once however often it is asked', async () => {
      const plan = await payer.provider.plan(payee.address)
      const id = plan.channelId
      const [first, last] = [await payer.claim(id, 300n), await payer.claim(id, 1200n)]
      const steps = [
        [() => payer.provider.open(plan, 1000n, DISPUTE_SECONDS), [-1000n, 0n]],
        [() => payer.provider.deposit(id, 1000n, 500n), [-1500n, 0n]],
        [() => payee.provider.redeem(first), [-1500n, 300n]],
        [() => payee.provider.close(id, last), [-1200n, 1200n]],
      ]
      for (const [step, expected] of steps) {
        await step()
        await repeat(step())
        assert.deepEqual(await gains(), expected)
      }
      for (const [step] of steps) await repeat(step())
      assert.deepEqual(await gains(), [-1200n, 1200n])

      await chain.mine()
      assert.deepEqual(await payee.provider.read(id, 'confirmed'), {
        payer: payer.address,
        payee: payee.address,
        token: payer.terms.token,
        deposit: 1500n,
        redeemed: 1200n,
        disputeSeconds: DISPUTE_SECONDS,
        status: 'closed',
      })
    })

    it('lets the payer reclaim only after the dispute period, and the payee redeem until then', async () => {
      const id = await payer.open(payee)
      await assert.rejects(payer.provider.reclaim(id))
      await payer.provider.requestClose(id)
      await chain.advanceTime(DISPUTE_SECONDS / 2)
      await repeat(payer.provider.requestClose(id))
      assert.equal(await statusOf(id), 'closing')
      await assert.rejects(payer.provider.reclaim(id))
      await assert.rejects(payer.provider.deposit(id, 1000n, 1n))

      await chain.advanceTime(DISPUTE_SECONDS / 2 + 1)
      assert.equal(await statusOf(id), 'reclaimable')
      await payee.provider.redeem(await payer.claim(id, 400n))
      await payer.provider.reclaim(id)
      await repeat(payer.provider.reclaim(id))
      await assert.rejects(payee.provider.redeem(await payer.claim(id, 500n)))
      assert.equal(await statusOf(id), 'closed')
      assert.deepEqual(await gains(), [-400n, 400n])
    })

    it('verifies only what the chain pays', async () => {
      const [id, otherId] = await Promise.all([payer.open(payee), payer.open(payee)])
      const claim = await payer.claim(id, 100n)
      const forged = [
        { ...claim, amount: 101n },
        { ...claim, channelId: otherId },
        { ...claim, amount: 10n ** 78n - 1n },
        ...['', 'nonsense', claim.signature.slice(0, -1), `${claim.signature}00`].map((signature) => ({
          ...claim,
          signature,
        })),
        await payee.claim(id, 100n),
      ]
      for (const candidate of forged) {
        assert.equal(await payee.provider.verify(candidate, payer.address), false, inspect(candidate))
        await assert.rejects(payee.provider.redeem(candidate), inspect(candidate))
      }
      await assert.rejects(payee.provider.redeem(await payer.claim(id, 1001n)))
      assert.equal(await payee.provider.verify(claim, payer.address), true)
      await payee.provider.redeem(claim)
      assert.deepEqual(await gains(), [-2000n, 100n])
    })

    it('lets each side take only its own steps', async () => {
      const [id, stranger] = [await payer.open(payee), await party(chain)]
      const claim = await payer.claim(id, 100n)
      for (const { provider } of [payer, stranger]) {
        await assert.rejects(provider.redeem(claim))
        await assert.rejects(provider.close(id, undefined))
      }
      for (const { provider } of [payee, stranger]) await assert.rejects(provider.requestClose(id))
      await payer.provider.requestClose(id)
      await chain.advanceTime(DISPUTE_SECONDS + 1)
      for (const { provider } of [payee, stranger]) await assert.rejects(provider.reclaim(id))
      await payee.provider.close(id, undefined)
      assert.deepEqual(await gains(), [0n, 0n])
    })

    it('takes overlapping calls, and one that fails holds up no other', async () => {
      const deposits = [10n, FUNDS * 1000n, 20n, 30n]
      const outcomes = await Promise.allSettled(deposits.map((amount) => payer.open(payee, amount)))
      assert.deepEqual(
        outcomes.map(({ status }) => status),
        ['fulfilled', 'rejected', 'fulfilled', 'fulfilled'],
      )
      assert.equal(await payer.gain(), -60n)
    })

    it('dials through the transport that it is given', async () => {
      const ports = new Set()
      const transport = { connect: (host, port, signal) => ports.add(port) && DIRECT.connect(host, port, signal) }
      await providerFor(chain, await chain.entry(payer.key), { transport }).connect()
      assert.deepEqual([...ports], [Number(new URL(chain.rpcUrl).port)])
    })

    it('fails without quoting its key or URL, and when it is disconnected', async () => {
      const rpc = await rpcProxy(chain)
      const { provider } = await party(chain, { key: payer.key, rpcUrl: rpc.url })
      const id = await payer.open(payee)
      const isDiscreet = (error) => ![payer.key.secret, URL_SECRET].some((secret) => inspect(error).includes(secret))
      const message = `${rpc.url} is over its quota`
      const complaint = JSON.stringify({ error: { code: -32_000, message }, errors: [{ message }] })
      for (const trouble of [{ answer: () => complaint }, { answer: () => message }, { isCut: true }]) {
        Object.assign(rpc, trouble)
        await assert.rejects(provider.read(id, 'latest'), isDiscreet)
        await assert.rejects(provider.requestClose(id), isDiscreet)
      }

      const asked = deferred()
      Object.assign(rpc, { isCut: false, answer: () => new Promise(() => asked.resolve()) })
      const unanswered = assert.rejects(provider.requestClose(id))
      await asked.promise
      await provider.disconnect()
      await unanswered
    })
  })
}
