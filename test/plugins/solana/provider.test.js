import assert from 'node:assert/strict'
import { createHash, verify } from 'node:crypto'
import * as kit from '@solana/kit'
import { ChannelProgram } from '#built/plugins/solana/channel-program.js'
import { PROGRAM } from '#built/plugins/solana/compiled.js'
import { verifyStrictly } from '#built/plugins/solana/ed25519.js'
import { writes } from '#built/plugins/solana/instructions.js'
import { TOKEN_PROGRAM } from '#built/plugins/solana/token.js'
import { bytesOf, readBase58, SYSTEM_PROGRAM } from '#built/plugins/solana/values.js'
import { testCalls } from '../../settlement/channels/provider-suite.js'
import { FUNDS, party, providerFor } from '../../settlement/channels/provider-suite/parties.js'
import { rpcProxy } from '../../settlement/channels/provider-suite/proxies.js'
import { eventually } from '../../support/waiting.js'
import { instructionsIn, startCluster } from './cluster.js'
import { base58, LOADER, newKey, randomAddress } from './ledger.js'

const GROUP_ORDER = 2n ** 252n + 27_742_317_777_372_353_535_851_937_790_883_648_493n
const toNumber = (bytes) => BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`)
const toBytes = (number) => Buffer.from(number.toString(16).padStart(64, '0'), 'hex').reverse()
const sha512 = (...parts) => createHash('sha512').update(Buffer.concat(parts)).digest()
const plainlyVerifies = (message, signature, key) =>
  verify(null, message, { key: { kty: 'OKP', crv: 'Ed25519', x: key.toString('base64url') }, format: 'jwk' }, signature)

describe('the Solana provider', function () {
  this.timeout(60_000)
  let chain, payer, payee
  const gains = () => Promise.all([payer.gain(), payee.gain()])
  const again = ({ key }, options, rpcUrl) => party(chain, { key, options, rpcUrl })
  const withOptions = async (options) => providerFor(chain, { ...(await chain.entry(payer.key)), ...options })
  async function setUp() {
    chain = await startCluster()
    payer = await party(chain)
    payee = await party(chain)
  }

  testCalls(startCluster)

  describe('when it connects', () => {
    beforeEach(setUp)

    it('checks the cluster, the program and the token', async () => {
      const { ledger } = chain
      const altered = Buffer.from(PROGRAM.toString('latin1').replace('Claim1', 'Claim2'), 'latin1')
      const token2022 = ledger.addMint(undefined, 'TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb')
      for (const [options, complaint] of [
        [{ chainId: 'solana:mainnet' }, /leads to solana:\w{32}, not to solana:mainnet/],
        [{ programId: undefined }, /channels deploy/],
        [{ programId: randomAddress() }, /nothing at programId/],
        [{ programId: payee.address }, /does not hold Switchyard's program/],
        [{ programId: await ledger.addProgram(undefined, { code: altered }) }, /does not hold Switchyard's program/],
        [{ programId: await ledger.addProgram(undefined, { authority: payee.address }) }, /upgrade authority/],
        [{ tokenAddress: undefined }, /tokenAddress is not set/],
        [{ tokenAddress: randomAddress() }, /no mint/],
        [{ tokenAddress: await chain.tokenAccount(payer.address) }, /no mint/],
        [{ tokenAddress: token2022 }, /Token-2022, which is not supported/],
      ])
        await assert.rejects((await withOptions(options)).connect(), complaint)
    })

    it('knows the public clusters by name', async () => {
      chain.node.genesisHash = '5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d'
      assert.equal((await (await withOptions({ chainId: 'solana:mainnet' })).connect()).address, payer.address)
      await assert.rejects((await withOptions({ chainId: 'solana:devnet' })).deploy(), /leads to solana:mainnet, not/)
    })

    it('takes a key in base58, and names each bad option without repeating it', async () => {
      const keyId = base58(Buffer.from(payee.key.secret.split(',')))
      assert.equal((await (await withOptions({ keyId })).connect()).address, payee.address)

      const mismatched = `[${[...payer.key.seed, ...bytesOf(payee.address)]}]`
      const options = {
        chainId: 'solana:x',
        rpcUrl: 'wss://hidden',
        programId: '0',
        keyId: mismatched,
        commitment: 'no',
      }
      await assert.rejects(withOptions(options), ({ faults, message }) => {
        assert.deepEqual(faults.flatMap(({ path }) => path).sort(), Object.keys(options).sort())
        return !/hidden|\d,\d/.test(message)
      })
    })
  })

  describe('with claims', () => {
    beforeEach(setUp)
    const programOn = (cluster) => new ChannelProgram(kit, chain.programId, cluster, payer.address)

    it('refuses the signatures that the precompile does', async () => {
      const claim = await payer.claim(await payer.open(payee), 100n)
      const [key, honest] = [bytesOf(payer.address), readBase58(claim.signature, 64)]
      const message = programOn(chain.node.genesisHash).claimMessage(claim.channelId, 100n)
      const scalar = (toNumber(sha512(payer.key.seed).subarray(0, 32)) & (2n ** 254n - 8n)) | (2n ** 254n)
      const neutral = toBytes(1n)
      const withoutNonce = Buffer.concat([
        neutral,
        toBytes((toNumber(sha512(neutral, key, message)) * scalar) % GROUP_ORDER),
      ])
      assert.ok(plainlyVerifies(message, withoutNonce, key))
      const unreduced = Buffer.concat([honest.subarray(0, 32), toBytes(toNumber(honest.subarray(32)) + GROUP_ORDER)])

      for (const signature of [withoutNonce, unreduced].map(base58)) {
        assert.equal(await payee.provider.verify({ ...claim, signature }, payer.address), false)
        await assert.rejects(payee.provider.redeem({ ...claim, signature }), /BadSignature/)
      }
    })

    it('refuses a key of small order, for which anyone can sign', () => {
      // The base point and 1, which fits whenever the hash is a multiple of the key's order.
      const signature = Buffer.concat([Buffer.from(`58${'66'.repeat(31)}`, 'hex'), toBytes(1n)])
      const messages = Array.from({ length: 256 }, (_, index) => Buffer.of(index))
      const orderEight = 0x05fc536d880238b13933c6d305acdfd5f098eff289f4c345b027b2c28f95e826n
      const prime = 2n ** 255n - 19n
      for (const key of [0n, 1n, prime - 1n, orderEight, prime - orderEight, orderEight + 2n ** 255n].map(toBytes)) {
        const message = messages.find((candidate) => plainlyVerifies(candidate, signature, key))
        assert.ok(message)
        assert.equal(verifyStrictly(message, signature, key), false)
      }
    })

    it('sees no channel that names another cluster, and none that the program does not own', async () => {
      const opening = { payee: payee.address, token: chain.mint, salt: Buffer.alloc(32) }
      const elsewhere = programOn(randomAddress())
      chain.ledger.run(await elsewhere.open(opening, 1000n, 3600), payer.key)
      const { data } = chain.ledger.account(await payer.open(payee))
      for (const id of [
        await elsewhere.idOf(opening),
        chain.ledger.put(randomAddress(), SYSTEM_PROGRAM, data),
        chain.ledger.put(randomAddress(), chain.programId, Buffer.alloc(data.length)),
      ])
        assert.equal(await payee.provider.read(id, 'latest'), undefined)
    })

    it('sees no channel that earlier code at the address of the program could have forged', async () => {
      const { ledger } = chain
      const id = await payer.open(payee)
      await payee.provider.redeem(await payer.claim(id, 100n))
      const vault = await programOn(chain.node.genesisHash).vaultOf(id)
      const flipped = (offset) => (data) => data.with(offset, data[offset] ^ 1)
      const forgeries = {
        'a deposit that the vault lacks': [id, flipped(160)],
        'terms of another address': [id, flipped(128)],
        "the channel's bump": [id, flipped(189)],
        "the vault's bump": [id, flipped(190)],
        "the refund's bump": [id, flipped(191)],
        'a vault in another token': [vault, flipped(0)],
        "someone else's vault": [vault, flipped(32)],
        'a delegate': [vault, flipped(72)],
        'a close authority': [vault, flipped(129)],
        'a vault that is no token account': [vault, (data) => data.subarray(0, -1)],
        'a vault of another program': [vault, (data) => data, chain.programId],
      }
      for (const [description, [address, forge, owner]] of Object.entries(forgeries)) {
        const { programAddress, data } = ledger.account(address)
        ledger.put(address, owner ?? programAddress, forge(data))
        assert.equal(await payee.provider.read(id, 'latest'), undefined, description)
        ledger.put(address, programAddress, data)
      }
      ledger.mintTo(vault, chain.mint, 7n)
      ledger.setFrozen(vault, chain.mint, true)
      assert.equal((await payee.provider.read(id, 'latest')).deposit, 1000n)
    })

    it("redeems the claim if the payer's accounts keep a close from running", async () => {
      const { ledger } = chain
      const id = await payer.open(payee)
      const vault = await programOn(chain.node.genesisHash).vaultOf(id)
      // As after a rise in rent: what the vault gives back is too little for the payer's emptied wallet to exist.
      ledger.put(vault, TOKEN_PROGRAM, ledger.account(vault).data, 1000n)
      ledger.put(payer.address, SYSTEM_PROGRAM, Buffer.alloc(0), 0n)
      await assert.rejects(payee.provider.close(id, await payer.claim(id, 400n)), /refuses close/)
      assert.deepEqual(await gains(), [-1000n, 400n])
    })

    it('counts a deposit before finality only if it is told to', async () => {
      chain.node.holdFinality()
      const id = await payer.open(payee)
      assert.equal(await payee.provider.read(id, 'confirmed'), undefined)
      const { provider } = await again(payee, { commitment: 'confirmed' })
      assert.equal((await provider.read(id, 'confirmed')).deposit, 1000n)
    })

    it("makes the payee's token account if it has none", async () => {
      const key = await chain.fundKey(0n)
      chain.ledger.tokenCall('close', [await chain.tokenAccount(key.address), key.address].map(writes), key)
      const { provider } = await again({ key })
      await provider.redeem(await payer.claim(await payer.open(key), 100n))
      assert.equal(await chain.tokenBalance(key.address), 100n)
    })

    it('warns of a refund that is held, and collects it at the next start', async () => {
      const id = await payer.open(payee, FUNDS)
      chain.ledger.tokenCall('close', [await chain.tokenAccount(payer.address), payer.address].map(writes), payer.key)
      await payee.provider.close(id, await payer.claim(id, 400n))
      assert.equal((await payer.provider.read(id, 'confirmed')).status, 'closed')
      assert.match(payer.warnings.join(), /could not take a refund/)
      assert.deepEqual(await gains(), [-FUNDS, 400n])

      await again(payer)
      await eventually(async () => (await payer.gain()) === -400n)
    })

    it('says what is lacking', async () => {
      await assert.rejects(payer.open(payee, FUNDS + 1n), /refuses open: TooFewTokens/)
      await assert.rejects(payer.open(payee, 2n ** 64n), /does not fit in the 64 bits/)
      await assert.rejects(payee.provider.open(await payer.provider.plan(payee.address), 1n, 1), /planned with another/)
      await assert.rejects((await again({ key: newKey() })).open(payee), /too little SOL/)
      chain.ledger.put(payer.address, SYSTEM_PROGRAM, Buffer.alloc(0), 2_000_000n)
      await assert.rejects(payer.open(payee), /too little SOL/)
    })
  })

  describe('when it deploys', () => {
    beforeEach(setUp)

    it('leaves a program that works and cannot be changed', async () => {
      const programId = await payer.provider.deploy()
      const [from, to] = [await again(payer, { programId }), await again(payee, { programId })]
      await to.provider.redeem(await from.claim(await from.open(to), 100n))
      assert.deepEqual(await gains(), [-1000n, 100n])
    })

    it('takes the rent back if it fails', async () => {
      const rpc = await rpcProxy(chain)
      rpc.answer = (body) => (rpc.transactions.length > 0 && body.includes('ForRentExemption') ? '{}' : undefined)
      const loaded = () => chain.ledger.svm.getProgramAccounts(LOADER).filter(({ lamports }) => lamports > 0n).length
      const before = loaded()
      await assert.rejects((await again(payer, {}, rpc.url)).provider.deploy(), /no valid answer/)
      assert.ok(rpc.transactions.length > 2)
      assert.equal(loaded(), before)
    })
  })

  describe('when a transaction is slow', () => {
    let id, node
    beforeEach(async () => {
      await setUp()
      id = await payer.open(payee)
      node = chain.node
    })
    const priceOf = (transaction) => Number(instructionsIn(transaction)[1].data.readBigUInt64LE(1))

    it('bids higher up to its ceiling, and takes effect once however many bids get in', async () => {
      Object.assign(node, { waiting: [], prices: [0, 9_000_000, 0, 0, 5000, 0, 0, 10] })
      const { provider } = await again(payer, { replaceAfter: 10, maxPriorityFee: 6000 })
      const deposited = provider.deposit(id, 1000n, 500n)
      await eventually(() => node.waiting.length >= 4)
      assert.deepEqual(node.waiting.slice(0, 4).map(priceOf), [5000, 20_000, 50_000, 50_000])
      for (const transaction of node.waiting.toReversed()) node.execute(transaction)
      await deposited
      assert.equal(await payer.gain(), -1500n)
    })

    it('gives up in time, also on one that is in a block but not confirmed', async () => {
      const { provider } = await again(payer, { replaceAfter: 10, transactionTimeout: 200 })
      node.waiting = []
      await assert.rejects(provider.requestClose(id), /not confirmed in time\. It may yet be/)
      Object.assign(node, { waiting: undefined, confirmationStatus: 'processed' })
      await assert.rejects(provider.requestClose(id), /not confirmed in time/)
    })

    it('reports one that fails in its block', async () => {
      node.waiting = []
      const refused = assert.rejects(payer.provider.deposit(id, 1000n, 1n), /refuses deposit: TokenAccountFrozen/)
      await eventually(() => node.waiting.length > 0)
      chain.ledger.setFrozen(await chain.tokenAccount(payer.address), chain.mint, true)
      node.execute(node.waiting[0])
      await refused
    })

    it('sees it through a lost request, a lost answer, and a node that is behind', async () => {
      const rpc = await rpcProxy(chain)
      const { provider } = await again(payer, {}, rpc.url)
      const losses = [true]
      const errors = [{ code: -32_002, data: { err: 'BlockhashNotFound' } }, { code: -32_005 }]
      Object.assign(rpc, {
        before: () => losses.pop(),
        answer: (body) =>
          chain.transactionIn(body) && errors[0] ? JSON.stringify({ error: errors.pop() }) : undefined,
        after: () => true,
      })
      await provider.deposit(id, 1000n, 500n)
      assert.deepEqual([await payer.gain(), errors, losses], [-1500n, [], []])
    })

    it('reads nothing older than its own last transaction', async () => {
      await payer.provider.deposit(id, 1000n, 500n)
      chain.ledger.moveClock({ slots: -2n })
      await assert.rejects(payer.provider.read(id, 'latest'), /has not seen our last transaction/)
    })
  })
})
