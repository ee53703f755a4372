import assert from 'node:assert/strict'
import { startConnector } from '../../../support/connector.js'
import { sha256 } from '../../../support/packets.js'
import { eventually } from '../../../support/waiting.js'
import { DISPUTE_SECONDS, FUNDS, party, scaleOf } from './parties.js'

/** A connector that alice and bob may pay. The tests play their side by hand. */
async function startPayee(chain, variation) {
  const key = await chain.fundKey(FUNDS)
  const entry = await chain.entry(key, variation)
  const account = { assetScale: scaleOf(chain), chain: entry.chainId }
  const connector = await startConnector({
    accounts: { alice: account, bob: account },
    chainProviders: [{ ...entry, settlementOptions: { pollInterval: 100, settlementTimeoutSecs: DISPUTE_SECONDS } }],
  })
  await eventually(async () => (await connector.admin.get('/channels')).chains[0].problem === undefined)

  async function present(claim, accountId = 'alice') {
    const message = { type: 'channel.claim', chainId: entry.chainId, ...claim, amount: `${claim.amount}` }
    const { outcome, message: reason } = await connector[accountId].send({
      destination: 'peer.settle',
      amount: 0,
      executionCondition: sha256(Buffer.alloc(32)),
      data: Buffer.from(JSON.stringify(message)),
    })
    return `${outcome} ${reason ?? ''}`.trim()
  }

  async function credited() {
    const { alice, bob } = await connector.admin.balances()
    return [-BigInt(alice), -BigInt(bob)]
  }
  return { address: key.address, present, credited }
}

/** What a connector refuses to credit. `hasTokens` is false for a provider whose channels hold only the chain's coin. */
export function testClaims(startChain, { hasTokens = true } = {}) {
  describe('a connector that is paid', () => {
    let chain, payer
    beforeEach(async () => {
      chain = await startChain()
      payer = await party(chain)
    })

    it("refuses stale, replayed and overdrawn claims, and another account's", async () => {
      const payee = await startPayee(chain)
      const id = await payer.open(payee)
      const claim = await payer.claim(id, 500n)
      assert.equal(await payee.present(claim), 'fulfilled')

      assert.match(await payee.present(claim), /^F00 .*not above the last/)
      assert.match(await payee.present(await payer.claim(id, 499n)), /^F00 .*not above the last/)
      assert.match(await payee.present(await payer.claim(id, 1001n)), /^T04 .*above the deposit/)
      assert.match(await payee.present({ ...claim, amount: 600n }), /^F00 .*signature/)
      assert.match(await payee.present(await payer.claim(id, 600n), 'bob'), /^F00 .*another account/)
      assert.deepEqual(await payee.credited(), [500n, 0n])

      assert.equal(await payee.present(await payer.claim(id, 1000n)), 'fulfilled')
      assert.deepEqual(await payee.credited(), [1000n, 0n])
    })

    it('refuses a channel that pays another, is closing, or leaves too little time to answer', async () => {
      const payee = await startPayee(chain)
      const claimOn = async (id) => payee.present(await payer.claim(id, 100n))
      assert.match(await claimOn(await payer.open(await chain.fundKey(FUNDS))), /^F00 .*pays someone else/)
      assert.match(await claimOn(await payer.open(payee, 1000n, DISPUTE_SECONDS - 1)), /^F00 .*dispute period/)
      const closing = await payer.open(payee)
      await payer.provider.requestClose(closing)
      assert.match(await claimOn(closing), /^F00 .*closing/)
      assert.deepEqual(await payee.credited(), [0n, 0n])
    })

    if (hasTokens)
      it('refuses a channel in another token', async () => {
        const payee = await startPayee(chain)
        const foreigner = await party(chain, { key: payer.key, foreign: 'token' })
        assert.match(await payee.present(await foreigner.claim(await foreigner.open(payee), 100n)), /another token/)
        assert.deepEqual(await payee.credited(), [0n, 0n])
      })

    for (const foreign of ['contract', 'chain']) {
      it(`refuses a channel of another ${foreign}, and a signature that was made for one`, async () => {
        const payee = await startPayee(chain)
        const foreigner = await party(chain, { key: payer.key, foreign })
        assert.match(await payee.present(await foreigner.claim(await foreigner.open(payee), 100n)), /no such channel/)
        assert.match(await payee.present(await foreigner.claim(await payer.open(payee), 100n)), /^F00 .*signature/)
        assert.deepEqual(await payee.credited(), [0n, 0n])
      })
    }

    it('credits nothing until the deposit is confirmed', async () => {
      const payee = await startPayee(chain, { waitsForMining: true })
      const id = await payer.open(payee)
      const presentAroundMining = async (claim) => {
        assert.match(await payee.present(claim), /^T00 .*not confirmed/)
        await chain.mine()
        assert.equal(await payee.present(claim), 'fulfilled')
      }
      await presentAroundMining(await payer.claim(id, 100n))
      await payer.provider.deposit(id, 1000n, 1000n)
      await presentAroundMining(await payer.claim(id, 1500n))
      assert.deepEqual(await payee.credited(), [1500n, 0n])
    })
  })
}
