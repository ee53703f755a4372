import assert from 'node:assert/strict'
import { Bool, Field, Permissions, PublicKey, UInt64 } from 'o1js'
import { messageOf } from '#built/plugins/mina/claims.js'
import { signedBy } from '#built/plugins/mina/zkapp.js'
import { applySigned, handMade, make, newKey, signer, startMina } from './local-chain.js'
import { CREATION_FEE } from './local-node.js'

const UNMET_STATE = /app_state.*precondition_unsatisfied/
const UNMET_SLOT = /valid_while_precondition_unsatisfied/i

/** Goes past the provider's checks, as a party with software of its own would. */
export function testZkApp() {
  describe('the zkApp', () => {
    let chain, payer, payee, own, state
    const prove = (step, beliefs) =>
      make('prove', [{ channelId: own.address, state: { ...state, ...beliefs }, ...step }])
    const take = async (key, step, beliefs) => applySigned(chain.node, await prove(step, beliefs), key)
    const claim = (amount, { key = payer, domain = state.domain, channelId = own.address } = {}) => ({
      amount,
      signature: signer.signFields(messageOf(domain, channelId, amount), key.secret).signature,
    })
    const redeem = (...parameters) => ({ name: 'redeem', ...claim(...parameters) })
    const open = async () =>
      applySigned(chain.node, await prove({ name: 'open', amount: 1000n, creationFee: CREATION_FEE }), payer, own)
    const balances = () => Promise.all([payer, payee].map(({ address }) => chain.tokenBalance(address)))

    beforeEach(async () => {
      chain = await startMina()
      ;[payer, payee, own] = [await chain.fundKey(1000n), await chain.fundKey(0n), newKey()]
      const terms = { domain: 7n, payer: payer.address, payee: payee.address, disputeSlots: 100n }
      state = { ...terms, redeemed: 0n, refunded: 0n, reclaimableAt: 0n, isClosed: false }
      await open()
    })

    it('pays only what the payer signed for this channel, once, and within the deposit', async () => {
      const forgeries = [
        { ...redeem(100n), amount: 101n },
        redeem(100n, { key: payee }),
        redeem(100n, { domain: 8n }),
        redeem(100n, { channelId: payee.address }),
        { name: 'close', amount: 100n, signature: undefined, refund: 0n },
      ]
      for (const step of forgeries) await assert.rejects(prove(step), /not the payer's/)
      await assert.rejects(take(payee, redeem(100n, { key: payee }), { payer: payee.address }), UNMET_STATE)
      await assert.rejects(take(payee, redeem(100n, { domain: 8n }), { domain: 8n }), UNMET_STATE)
      await assert.rejects(take(payee, redeem(1001n)), /overflow/i)

      await take(payee, redeem(100n))
      await assert.rejects(take(payee, redeem(100n)), UNMET_STATE)
      await assert.rejects(prove(redeem(100n), { redeemed: 100n }), /paid already/)
      await assert.rejects(prove({ name: 'close', ...claim(99n), refund: 0n }, { redeemed: 100n }))
      assert.deepEqual(await balances(), [0n, 100n])
    })

    it("needs each side's own signature on the transaction", async () => {
      const closeForNothing = { name: 'close', amount: 0n, signature: undefined, refund: 1000n }
      await assert.rejects(take(payer, closeForNothing), /Invalid_signature/)
      await assert.rejects(take(payer, closeForNothing, { payee: payer.address }), UNMET_STATE)
      await assert.rejects(take(payee, { name: 'requestClose', lastSlot: 1n }), /Invalid_signature/)

      await take(payee, { ...closeForNothing, refund: 0n })
      const reclaim = { name: 'reclaim', amount: 1000n }
      await assert.rejects(take(payee, reclaim, { isClosed: true }), /Invalid_signature/)
      await assert.rejects(take(payee, reclaim, { isClosed: true, payer: payee.address }), UNMET_STATE)
      await assert.rejects(prove(redeem(100n), { isClosed: true }), /is closed/)
      await assert.rejects(take(payee, redeem(100n)), UNMET_STATE)
    })

    it('gives the payee the whole dispute period', async () => {
      const reclaim = { name: 'reclaim', amount: 1000n }
      await assert.rejects(prove(reclaim), /is open/)
      chain.node.advanceSlots(500)
      await assert.rejects(take(payer, reclaim, { isClosed: true }), UNMET_STATE)
      await assert.rejects(take(payer, { name: 'requestClose', lastSlot: 499n }), UNMET_SLOT)
      await assert.rejects(take(payer, { name: 'requestClose', lastSlot: 500n }, { disputeSlots: 1n }), UNMET_STATE)
      await assert.rejects(prove({ name: 'requestClose', lastSlot: 2n ** 32n - 99n }))

      await take(payer, { name: 'requestClose', lastSlot: 500n })
      await assert.rejects(prove({ name: 'requestClose', lastSlot: 500n }, { reclaimableAt: 600n }), /not open/)
      chain.node.advanceSlots(99)
      await assert.rejects(take(payer, reclaim, { reclaimableAt: 600n }), UNMET_SLOT)
      await assert.rejects(take(payer, reclaim, { reclaimableAt: 599n }), UNMET_STATE)
      chain.node.advanceSlots(1)
      await take(payer, reclaim, { reclaimableAt: 600n })
      assert.deepEqual(await balances(), [1000n, 0n])
    })

    it("keeps a payee's proof valid through a deposit and a request to close, and takes no deposit twice", async () => {
      const close = await prove({ name: 'close', ...claim(400n), refund: 600n })
      const deposit = { name: 'deposit', amount: 1n, balance: 1000n }
      await take(payer, deposit)
      await assert.rejects(take(payer, deposit), /balance_precondition_unsatisfied/i)
      await take(payer, { name: 'requestClose', lastSlot: 1n })
      await applySigned(chain.node, close, payee)
      assert.deepEqual(await balances(), [599n, 400n])
    })

    it('leaves no power to the key that created the account', async () => {
      const abuses = {
        balance(update) {
          update.balance.subInPlace(UInt64.from(1000))
          signedBy(PublicKey.fromBase58(payer.address)).balance.addInPlace(UInt64.from(1000))
        },
        app_state: (update) => Object.assign(update.update.appState[6], { isSome: Bool(true), value: Field(1) }),
        permissions: (update) => update.account.permissions.set(Permissions.initial()),
      }
      for (const [part, abuse] of Object.entries(abuses)) {
        const transaction = await handMade(() => abuse(signedBy(PublicKey.fromBase58(own.address))))
        await assert.rejects(applySigned(chain.node, transaction, payer, own), RegExp(`not_permitted_${part}`))
      }
      await assert.rejects(open(), /not_permitted_verification_key/)
    })
  })
}
