// With proofs on, and the provider as it ships. It takes minutes, so it is a step of .ci/run and not part of `npm test`.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { domainOf } from '#built/plugins/mina/claims.js'
import MinaProvider from '#built/plugins/mina/index.js'
import { ProverProcess } from '#built/plugins/mina/prover-process.js'
import { DISPUTE_SECONDS, party } from '../../settlement/channels/provider-suite/parties.js'
import { quietLog } from '../../support/btp.js'
import { cleanUp } from '../../support/resources.js'
import { watchChildren } from './children.js'
import { applySigned, make, PROTOCOL, startMina } from './local-chain.js'

const INCLUSION_SECONDS = (20 * PROTOCOL.slotMs) / 1000

describe('Mina channels with proofs on', () => {
  it('opens, redeems, closes and reclaims, also after its prover has died', async () => {
    const children = watchChildren()
    const proofless = await startMina({ chainId: 'mina:devnet', proofsEnabled: true, slotMs: PROTOCOL.slotMs })
    const chain = {
      ...proofless,
      Provider: MinaProvider,
      entry: async ({ secret }) => ({ chainId: 'mina:devnet', graphqlUrl: proofless.rpcUrl, keyId: secret }),
    }
    const [payer, payee] = await Promise.all([party(chain), party(chain)])
    const gains = () => Promise.all([payer.gain(), payee.gain()])
    const id = await payer.open(payee)
    assert.equal(chain.node.account(id).zkapp.verificationKey.hash, PROTOCOL.verificationKeyHashes.devnet)

    const claim = await payer.claim(id, 300n)
    const domain = domainOf('mina:devnet', payer.terms.contract)
    const disputeSlots = BigInt((DISPUTE_SECONDS * 1000) / PROTOCOL.slotMs)
    const terms = { domain, payer: payer.address, payee: payee.address, disputeSlots }
    const state = { ...terms, redeemed: 0n, refunded: 0n, reclaimableAt: 0n, isClosed: false }
    const unproved = await make('prove', [{ name: 'redeem', ...claim, state }])
    await assert.rejects(applySigned(chain.node, unproved, payee.key), /Invalid proof/)
    await payee.provider.redeem(claim)
    assert.deepEqual(await gains(), [-1000n, 300n])

    await payer.provider.requestClose(id)
    await payee.provider.close(id, await payer.claim(id, 700n))
    assert.deepEqual(await gains(), [-700n, 700n])

    const declined = await payer.open(payee)
    await payee.provider.close(declined, undefined)
    const abandoned = await payer.open(payee)
    await payer.provider.requestClose(abandoned)
    await chain.advanceTime(DISPUTE_SECONDS + INCLUSION_SECONDS)
    await Promise.all(children.map((child) => child.kill('SIGKILL') && once(child, 'exit')))
    await payer.provider.reclaim(abandoned)
    assert.deepEqual(await gains(), [-700n, 700n])
    assert.deepEqual([children.length, payee.warnings], [3, []])
  })

  it("compiles to mainnet's verification key", async () => {
    const prover = new ProverProcess('mainnet', quietLog())
    cleanUp(() => prover.stop())
    assert.equal((await prover.start()).protocol, PROTOCOL)
  })
})
