import assert from 'node:assert/strict'
import { Permissions, PrivateKey, PublicKey } from 'o1js'
import { addressOf, isAddress, isPrivateKey, pointOf } from '#built/plugins/mina/keys.js'
import { PROTOCOLS } from '#built/plugins/mina/networks.js'
import { signedBy } from '#built/plugins/mina/zkapp.js'
import { FUNDS, party } from '../../settlement/channels/provider-suite/parties.js'
import { rpcProxy } from '../../settlement/channels/provider-suite/proxies.js'
import { deferred } from '../../support/waiting.js'
import { applySigned, FEE, handMade, newKey, PROTOCOL, startMina } from './local-chain.js'

/** What the provider does beyond the suite, because it is on Mina. */
export function testProvider() {
  describe('the provider', () => {
    let chain, node, payer, payee
    beforeEach(async () => {
      chain = await startMina()
      node = chain.node
      payer = await party(chain)
      payee = await party(chain)
    })

    it('spells keys as o1js does', () => {
      for (let count = 0; count < 10; count++) {
        const key = PrivateKey.random()
        const point = key.toPublicKey()
        const [address, expected] = [point.toBase58(), { x: point.x.toBigInt(), isOdd: point.isOdd.toBoolean() }]
        assert.deepEqual([pointOf(address), addressOf(expected)], [expected, address])
        assert.deepEqual([isAddress(address), isPrivateKey(key.toBase58())], [true, true])
        assert.equal(isAddress(address.slice(0, -1) + (address.endsWith('2') ? '3' : '2')), false)
      }
      const offTheCurve = addressOf({ x: 2n, isOdd: false })
      assert.throws(() => PublicKey.fromBase58(offTheCurve), /not a valid group element/)
      assert.equal(isAddress(offTheCurve), false)
    })

    it('sees no channel in an account that might not pay', async () => {
      const id = await payer.open(payee)
      const account = node.account(id)
      const sound = structuredClone(account)
      const withField = (index, value) => (copy) => (copy.zkapp.appState[index] = `${value}`)
      const flaws = [
        ...Object.keys(sound.permissions)
          .filter((name) => name !== 'setVerificationKey')
          .map((name) => (copy) => (copy.permissions[name] = 'Signature')),
        (copy) => (copy.permissions.setVerificationKey.auth = 'Signature'),
        (copy) => (copy.permissions.setVerificationKey.txnVersion = `${PROTOCOL.transactionVersion - 1}`),
        (copy) => (copy.zkapp.verificationKey.hash = '1'),
        (copy) => (copy.zkapp = null),
        (copy) => Object.assign(copy.timing, { isTimed: true, initialMinimumBalance: '1000' }),
        (copy) => copy.zkapp.appState.push('0'),
        withField(0, 1),
        withField(3, 2n ** 34n),
        withField(4, 2n ** 64n),
        withField(5, 1),
        withField(6, 2n ** 32n),
        withField(7, 2),
      ]
      for (const [index, spoil] of flaws.entries()) {
        assert.equal((await payee.provider.read(id, 'latest')).deposit, 1000n)
        spoil(account)
        assert.equal(await payee.provider.read(id, 'latest'), undefined, `flaw ${index}`)
        Object.assign(account, structuredClone(sound))
      }
    })

    it('is paid even if the payer blocks its refund at the last moment, which the payer then reclaims', async () => {
      const id = await payer.open(payee, FUNDS)
      const block = await handMade(() =>
        signedBy(PublicKey.fromBase58(payer.address)).account.permissions.set({
          ...Permissions.initial(),
          receive: Permissions.signature(),
        }),
      )
      node.beforeBlock = () => {
        node.beforeBlock = undefined
        return applySigned(node, block, payer.key)
      }
      await payee.provider.close(id, await payer.claim(id, 400n))
      assert.match(payee.warnings.join(), /without the refund/)
      const statuses = () =>
        Promise.all([payer, payee].map(async ({ provider }) => (await provider.read(id, 'latest')).status))
      assert.deepEqual([await payee.gain(), await statuses()], [400n, ['reclaimable', 'closed']])

      await payer.provider.reclaim(id)
      assert.deepEqual([await payer.gain(), await statuses()], [-400n, ['closed', 'closed']])
    })

    it('keeps the fees of a close out of what it deposits', async () => {
      const incoming = await payer.open(payee)
      const outgoing = await payee.open(payer)
      const reserve = 4_000_000_000n
      const spare = BigInt(node.account(payee.address).balance) - FEE - reserve
      await assert.rejects(payee.provider.deposit(outgoing, 1000n, spare + 1n), /too little MINA/)
      await assert.rejects(payee.open(payer, spare), /too little MINA/)
      await payee.provider.deposit(outgoing, 1000n, spare)
      await payee.provider.close(incoming, await payer.claim(incoming, 400n))
      assert.equal(BigInt(node.account(payee.address).balance), reserve - FEE + 400n)
    })

    it('does not count a block that has been undone as a confirmation', async () => {
      const { provider } = await party(chain, { key: payee.key, options: { confirmations: 3 } })
      const id = await payer.open(payee)
      const confirmedDeposit = async () => (await provider.read(id, 'confirmed'))?.deposit
      assert.equal(await confirmedDeposit(), undefined)
      node.fork(1)
      node.mine(2)
      assert.equal(await confirmedDeposit(), undefined)
      node.mine()
      assert.equal(await confirmedDeposit(), undefined)
      await payer.provider.deposit(id, 1000n, 1n)
      assert.equal(await confirmedDeposit(), 1000n)
    })

    it('raises its fee up to maxFee, also over a transaction that it left behind', async () => {
      node.marketFee = 7n * FEE
      const withLimit = (maxFee, transactionTimeout) =>
        party(chain, { key: payer.key, options: { replaceAfter: 10, maxFee: `${maxFee}`, transactionTimeout } })
      await assert.rejects((await withLimit(3n * FEE, 1000)).open(payee), /within transactionTimeout/)
      await (await withLimit(7n * FEE, 100_000)).open(payee)
      assert.deepEqual(node.included, [{ fee: 7n * FEE, failure: undefined }])
    })

    it("sends a payee's close before what is waiting", async () => {
      const rpc = await rpcProxy(chain)
      const busy = await party(chain, { key: payee.key, rpcUrl: rpc.url })
      const id = await payer.open(payee)
      const gate = deferred()
      rpc.before = () => gate.promise
      const calls = [busy.open(payer), busy.open(payer)]
      await new Promise(setImmediate)
      calls.push(busy.provider.close(id, undefined))
      gate.resolve(false)
      await Promise.all(calls)
      assert.deepEqual(rpc.transactions, ['open', 'close', 'open'])
    })

    it("rounds a dispute period up to the chain's slots, and opens an account that a stranger has created", async () => {
      chain = await startMina({ slotMs: 180_000 })
      payer = await party(chain)
      const plan = await payer.provider.plan(payee.address)
      chain.node.fund({ address: plan.channelId }, 5n)
      await payer.provider.open(plan, 1000n, 181)
      const { deposit, disputeSeconds } = await payer.provider.read(plan.channelId, 'latest')
      assert.deepEqual([deposit, disputeSeconds, chain.node.costsOf(payer.address)], [1005n, 360, FEE])
    })

    it('connects to a public network only with the o1js that speaks its protocol', async () => {
      const connect = async (protocolName, chainId, slotMs) =>
        party(await startMina({ chainId, slotMs }), { options: { protocolName } })
      await assert.rejects(connect('Berkeley', 'mina:mainnet', 90_000), /runs Mesa, .* Berkeley.* o1js@3\.1\.0$/)
      await assert.rejects(connect('Mesa', 'mina:devnet', 180_000), /runs Berkeley, .* Mesa.* o1js@2\.15\.0$/)
      await assert.rejects(connect('Mesa', 'mina:mainnet', 45_000), /protocol that we do not know/)
      assert.equal((await connect('Mesa', 'mina:mainnet', 90_000)).terms.token, 'MINA')
    })

    it("sees a channel only in an account of its prover's protocol", async () => {
      const other = PROTOCOLS.find((protocol) => protocol !== PROTOCOL)
      const stranger = await party(chain, { options: { protocolName: other.name } })
      const id = await payer.open(payee)
      const deposits = () =>
        Promise.all([payee, stranger].map(async ({ provider }) => (await provider.read(id, 'latest'))?.deposit))
      assert.deepEqual(await deposits(), [1000n, undefined])

      const { zkapp, permissions } = node.account(id)
      zkapp.appState = Array.from({ length: other.stateFields }, (_, index) => zkapp.appState[index] ?? '0')
      // As a hard fork leaves it: the payer's key can replace the verification key.
      assert.deepEqual(await deposits(), [undefined, undefined])
      permissions.setVerificationKey.txnVersion = other.transactionVersion
      assert.deepEqual(await deposits(), [undefined, 1000n])
    })

    it('names what is wrong with the node or the key', async () => {
      await assert.rejects(party(chain, { options: { chainId: 'mina:mainnet' } }), /leads to mina:testnet, not to/)
      await assert.rejects((await party(chain, { key: newKey() })).open(payee), /has no account yet/)
      await assert.rejects(payer.open(payee, FUNDS * 1000n), /too little MINA: open needs 1005010000000 nanomina/)
      await assert.rejects(payee.provider.open(await payer.provider.plan(payee.address), 1n, 1), /another key/)
      node.syncStatus = 'CATCHUP'
      await assert.rejects(payer.provider.read(payee.address, 'latest'), /not in sync/)
      assert.deepEqual(node.included, [])
    })
  })
}
