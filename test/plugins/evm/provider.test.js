import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { encodeFunctionData, toFunctionSelector } from 'viem/utils'
import { ABI } from '#built/plugins/evm/compiled.js'
import { outbid } from '#built/plugins/evm/fees.js'
import { CURVE_ORDER } from '#built/plugins/evm/values.js'
import { COMPILED_PATH, compiledModule } from '../../../.ci/compile-evm.js'
import { testCalls } from '../../settlement/channels/provider-suite.js'
import { FUNDS, party, providerFor } from '../../settlement/channels/provider-suite/parties.js'
import { rpcProxy } from '../../settlement/channels/provider-suite/proxies.js'
import { eventually } from '../../support/waiting.js'
import { startAnvil } from './anvil.js'

const encode = (functionName, ...args) => encodeFunctionData({ abi: ABI, functionName, args })

describe('the EVM provider', function () {
  this.timeout(60_000)
  let chain, payer, payee
  const gains = () => Promise.all([payer.gain(), payee.gain()])
  async function setUp(options) {
    chain = await startAnvil(options)
    payer = await party(chain)
    payee = await party(chain)
  }

  testCalls(startAnvil)

  it('ships what its source compiles to', async () => {
    assert.equal(readFileSync(COMPILED_PATH, 'utf8'), await compiledModule())
  })

  it('works on a chain without EIP-1559', async () => {
    await setUp()
    const rpc = await rpcProxy(chain)
    rpc.answer = (body) => (body.includes('eth_getBlockByNumber') ? '{"result":{}}' : undefined)
    await (await party(chain, { key: payer.key, rpcUrl: rpc.url })).open(payee)
    const { transactions } = await chain.rpc('eth_getBlockByNumber', 'latest', true)
    assert.deepEqual([transactions[0].type, await payer.gain()], ['0x0', -1000n])
  })

  it('waits for finality on any but a development chain', async () => {
    await setUp({ number: 8453, flags: ['--slots-in-an-epoch', 2] })
    const id = await payer.open(payee)
    assert.equal(await payee.provider.read(id, 'confirmed'), undefined)
    await chain.mine()
    assert.equal((await payee.provider.read(id, 'confirmed')).deposit, 1000n)
  })

  describe('when it connects', () => {
    beforeEach(() => setUp())
    const withOptions = async (options) => providerFor(chain, { ...(await chain.entry(payer.key)), ...options })

    it('checks the chain, the contract and the token', async () => {
      for (const [options, complaint] of [
        [{ chainId: 'evm:1' }, /leads to evm:31337, not to evm:1/],
        [{ registryAddress: chain.token.address }, /does not hold Switchyard's contract/],
        [{ registryAddress: payee.address }, /does not hold Switchyard's contract/],
        [{ registryAddress: undefined }, /channels deploy/],
        [{ tokenAddress: payee.address }, /no ERC-20 token/],
      ])
        await assert.rejects((await withOptions(options)).connect(), complaint)
      await assert.rejects((await withOptions({ chainId: 'evm:1' })).deploy(), /not to evm:1/)
    })

    it('names each bad option without repeating it', async () => {
      const options = { chainId: 'evm:base', rpcUrl: 'wss://hidden', keyId: 'f'.repeat(64), confirmations: 0 }
      await assert.rejects(withOptions(options), ({ faults, message }) => {
        assert.deepEqual(faults.flatMap(({ path }) => path).sort(), Object.keys(options).sort())
        return !/hidden|ffff/.test(message)
      })
    })
  })

  describe('in its contract', () => {
    beforeEach(() => setUp())
    const held = () => chain.tokenBalance(chain.contract)

    it('refuses the other forms of a valid signature', async () => {
      const claim = await payer.claim(await payer.open(payee), 100n)
      const [, r, s, v] = /^(0x.{64})(.{64})(..)$/.exec(claim.signature)
      const word = (value) => value.toString(16).padStart(64, '0')
      const isOdd = v === '1c'
      for (const signature of [
        r + word(CURVE_ORDER - BigInt(`0x${s}`)) + (isOdd ? '1b' : '1c'),
        r + s + (isOdd ? '01' : '00'),
        r + word(BigInt(`0x${s}`) | (BigInt(isOdd) << 255n)),
        `0x${word(0n)}${s}${v}`,
      ]) {
        assert.equal(await payee.provider.verify({ ...claim, signature }, payer.address), false)
        await assert.rejects(payee.provider.redeem({ ...claim, signature }), /BadSignature/)
      }
    })

    it('keeps an id for its payer, bounds the dispute period, and refunds only within a close', async () => {
      const [plan, squatter] = [await payer.provider.plan(payee.address), await party(chain)]
      const call = (data) => chain.rpc('eth_call', { from: squatter.address, to: chain.contract, data }, 'latest')
      await assert.rejects(squatter.provider.deposit(await payer.open(payee), 1000n, 1n), /NotThePayer/)
      const squatted = await call(encode('open', payee.address, chain.token.address, plan.seed, 1n, 1))
      assert.notEqual(squatted, plan.channelId)
      await assert.rejects(squatter.provider.open(plan, 1n, 1), /planned with another key/)

      for (const seconds of [0, 365 * 86_400 + 1])
        await assert.rejects(payer.provider.open(plan, 1n, seconds), /BadDisputePeriod/)
      await assert.rejects(payer.open(payer), /BadPayee/)
      await payer.provider.open(plan, 1000n, 365 * 86_400)
      await assert.rejects(call(encode('refundWithinClose', plan.channelId)), {
        data: toFunctionSelector('NotThisContract()'),
      })
    })

    it('works with a token that returns nothing and guards its allowances', async () => {
      await chain.token.behave('likeUsdt')
      await assert.rejects(payer.open(payee, 10n, 0))
      assert.equal(await chain.token.read('allowance', payer.address, chain.contract), 10n)
      const id = await payer.open(payee)
      await payee.provider.close(id, await payer.claim(id, 400n))
      assert.deepEqual(await gains(), [-400n, 400n])
      assert.equal(await chain.token.read('allowance', payer.address, chain.contract), 0n)
    })

    it('books no transfer that returned false', async () => {
      const id = await payer.open(payee)
      await chain.token.behave('returnsFalse')
      await assert.rejects(payer.open(payee), /SafeERC20FailedOperation/)
      await assert.rejects(payee.provider.redeem(await payer.claim(id, 1n)), /SafeERC20FailedOperation/)
    })

    it("counts only what arrives of a token that takes a fee, and leaves other channels' funds alone", async () => {
      await payer.open(payee)
      await chain.token.behave('feeWithin')
      const id = await payer.open(payee)
      assert.equal((await payee.provider.read(id, 'latest')).deposit, 900n)
      await assert.rejects(payee.provider.redeem(await payer.claim(id, 901n)), /ClaimAboveDeposit/)
      await payee.provider.close(id, await payer.claim(id, 500n))
      assert.deepEqual([await payee.gain(), await held()], [450n, 1000n])
    })

    it('neither takes nor pays out a token that charges its fee on top', async () => {
      const id = await payer.open(payee)
      await chain.token.behave('feeOnTop')
      await assert.rejects(payer.open(payee), /TokenTookMore/)
      await assert.rejects(payee.provider.redeem(await payer.claim(id, 500n)), /TokenTookMore/)
      assert.equal(await held(), 1000n)
    })

    for (const habit of ['blocksByReverting', 'blocksByBurningGas']) {
      it(`pays the payee, and holds the refund, if the token ${habit.replace(/[A-Z]/g, ' $&').toLowerCase()}`, async () => {
        const [id] = [await payer.open(payee), await payer.open(payee)]
        await chain.token.behave(habit, payer.address)
        await payee.provider.close(id, await payer.claim(id, 400n))
        await assert.rejects(payer.provider.reclaim(id))
        assert.deepEqual(await gains(), [-2000n, 400n])
        await payer.provider.read(id, 'confirmed')
        assert.match(payer.warnings.join(), /refused our refund/)

        await chain.token.behave('none')
        await payer.provider.reclaim(id)
        await assert.rejects(payer.provider.reclaim(id), /NotReclaimable/)
        assert.deepEqual([await payer.gain(), await held()], [-1400n, 1000n])
      })
    }

    it('cannot be entered again by a token', async () => {
      const reentry = encode('open', payee.address, chain.token.address, `0x${'0'.repeat(64)}`, 1n, 1)
      await chain.token.behave('callsBack', chain.contract, reentry)
      await payer.open(payee)
      assert.equal(await chain.token.read('callbackResult'), toFunctionSelector('ReentrancyGuardReentrantCall()'))
    })
  })

  describe('when a transaction is not mined', () => {
    let id
    beforeEach(async () => {
      await setUp()
      id = await payer.open(payee)
      await chain.rpc('evm_setAutomine', false)
    })
    const again = ({ key }, options) => party(chain, { key, options })

    /** Waits until the pool holds just this call, at a fee above that of `earlier`. */
    const waiting = (name, earlier) =>
      eventually(async () => {
        const { pending, queued } = await chain.rpc('txpool_content')
        const pool = [pending, queued].flatMap(Object.values).flatMap(Object.values)
        const selector = toFunctionSelector(ABI.find((item) => item.name === name))
        assert.deepEqual(
          pool.map(({ input }) => input.slice(0, selector.length)),
          [selector],
        )
        return BigInt(pool[0].maxFeePerGas) > BigInt(earlier?.maxFeePerGas ?? 0) && pool[0]
      })

    it('replaces it at a higher fee', async () => {
      const { provider } = await again(payee, { replaceAfter: 200 })
      const redeemed = provider.redeem(await payer.claim(id, 100n))
      const first = await waiting('redeem')
      assert.equal((await waiting('redeem', first)).nonce, first.nonce)
      await chain.rpc('evm_mine')
      await redeemed
      assert.equal(await payee.gain(), 100n)
    })

    it('gives up in time, having bid no more than its ceiling', async () => {
      const { provider } = await again(payee, { replaceAfter: 10, transactionTimeout: 500 })
      await assert.rejects(provider.redeem(await payer.claim(id, 100n)), /not mined in time\. It may yet be/)
      const [market, ceiling] = [
        { maximum: 100n, tip: 1n },
        { maximum: 800n, tip: 800n },
      ]
      assert.deepEqual(outbid(ceiling, market, false), ceiling)
      assert.deepEqual(outbid(ceiling, market, true), { maximum: 1001n, tip: 1001n })
    })

    it('lets a close take its place, and sends it afterwards', async () => {
      await chain.rpc('evm_setAutomine', true)
      const other = await payer.open(payee)
      await chain.rpc('evm_setAutomine', false)
      const redeemed = payee.provider.redeem(await payer.claim(other, 100n))
      const stuck = await waiting('redeem')
      const closed = payee.provider.close(id, await payer.claim(id, 400n))
      assert.equal((await waiting('close', stuck)).nonce, stuck.nonce)
      await chain.rpc('evm_mine')
      await closed
      await waiting('redeem')
      await chain.rpc('evm_mine')
      await redeemed
      assert.equal(await payee.gain(), 500n)
    })

    it('takes over its nonce after a restart, whatever was bid', async () => {
      const before = await again(payee, { replaceAfter: 10 })
      const abandoned = assert.rejects(before.provider.redeem(await payer.claim(id, 100n)))
      const stuck = await waiting('redeem', await waiting('redeem', await waiting('redeem')))
      await before.provider.disconnect()
      await abandoned

      const closed = payee.provider.close(id, await payer.claim(id, 400n))
      assert.equal((await waiting('close', stuck)).nonce, stuck.nonce)
      await chain.rpc('evm_mine')
      await closed
      assert.deepEqual(await gains(), [-400n, 400n])
    })

    it("sees it through although the node's answer was lost", async () => {
      await chain.rpc('evm_setAutomine', true)
      const rpc = Object.assign(await rpcProxy(chain), { after: () => true })
      await (await party(chain, { key: payer.key, rpcUrl: rpc.url })).provider.deposit(id, 1000n, FUNDS - 1000n)
      assert.equal(await payer.gain(), -FUNDS)
    })
  })
})
