// Each bad transaction is a good one with one thing changed, and has to fail for that reason.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { randomBytes, sign } from 'node:crypto'
import { readFileSync } from 'node:fs'
import * as kit from '@solana/kit'
import { ChannelProgram } from '#built/plugins/solana/channel-program.js'
import { ERROR_NAMES, PROGRAM } from '#built/plugins/solana/compiled.js'
import { COMPUTE_UNITS } from '#built/plugins/solana/fees.js'
import { checkSignature, instruction, reads, writes } from '#built/plugins/solana/instructions.js'
import { TOKEN_PROGRAM, tokenAccountOf } from '#built/plugins/solana/token.js'
import { bytesOf, SYSTEM_PROGRAM, u64 } from '#built/plugins/solana/values.js'
import { COMPILED_PATH, compiledModule, COMPILER } from '../../../.ci/compile-solana.js'
import { requireSystemPackage } from '../../support/resources.js'
import { base58, derive, errorOf, Ledger, newKey, ONE_SOL, randomAddress } from './ledger.js'

const FUNDS = 10_000n
const DISPUTE_SECONDS = 3600
const TOKEN_2022 = 'TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb'
const MEMO_PROGRAM = 'MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr'
// The places of the accounts in an instruction.
const [CALLER, CHANNEL, VAULT, CALLER_TOKENS, TOKENS] = [0, 1, 2, 3, 4]
const [MINT, SYSTEM] = [5, 6]
const [INSTRUCTIONS, PAYER, PAYER_TOKENS] = [5, 6, 7]

/** Our program with `r0 = 0; exit` at its entry point. */
function programThatAcceptsAnything() {
  const code = Buffer.from(PROGRAM)
  const [entry, codeStart] = [code.readUInt32LE(24), code.readUInt32LE(128)]
  code.write('b700000000000000' + '9500000000000000', codeStart + entry, 'hex')
  return code
}

// Ways to change a transaction's last instruction.
const edit = (change) => (instructions) =>
  instructions.with(-1, { ...instructions.at(-1), ...change(instructions.at(-1)) })
const editAccount = (index, change) =>
  edit(({ accounts }) => ({ accounts: accounts.with(index, change(accounts[index])) }))
const swap = (index, address) => editAccount(index, (account) => ({ ...account, address }))
const readOnly = (index) =>
  editAccount(index, (account) => ({ ...account, role: kit.downgradeRoleToReadonly(account.role) }))
const unsigned = editAccount(CALLER, ({ address }) => writes(address))

describe('the Solana program', () => {
  let ledger, programId, cluster, mint, payer, payee, stranger, channel, vault
  const as = ({ address }) => new ChannelProgram(kit, programId, cluster, address)
  const tokensOf = ({ address }, token = mint) => tokenAccountOf(kit, address, token)
  const balances = async () => [await tokensOf(payer), await tokensOf(payee), vault].map((at) => ledger.tokensIn(at))
  const newOpening = () => ({ payee: payee.address, token: mint, salt: randomBytes(32) })
  const vaultOf = (id) => derive(programId, 'vault', bytesOf(id))
  const wait = (seconds) => ledger.moveClock({ seconds: BigInt(seconds) })
  const signed = (message, key = payer) => sign(null, message, key.privateKey)
  const claimOf = (amount) => ({ amount, signature: base58(signed(as(payer).claimMessage(channel.id, amount))) })
  /** Without the making of the caller's token account, so that the program meets it as it is. */
  const bare = async (instructions) => (await instructions).slice(1)
  const steps = {
    open: (key = payer) => as(key).open(newOpening(), 1000n, DISPUTE_SECONDS),
    deposit: (key = payer) => as(key).deposit(channel, 1000n, 500n),
    requestClose: async (key = payer) => as(key).requestClose(channel),
    reclaim: (key = payer) => bare(as(key).reclaim(channel)),
    redeem: (key = payee, amount = 400n) => bare(as(key).redeem(channel, claimOf(amount))),
    close: (key = payee, amount = 400n) => bare(as(key).close(channel, claimOf(amount))),
  }

  // The bank pays the fee, so that the caller has only the rights that the instruction gives it.
  const attempt = (instructions, ...keys) =>
    ledger.attempt(instructions, [ledger.bank, payer, payee, stranger, ...keys])
  const run = async (instructions) => ledger.run(await instructions, payer, payee)
  async function refused(instructions, expected, ...keys) {
    const all = await instructions
    const [index, cause] = errorOf(attempt(all, ...keys))?.InstructionError ?? []
    assert.deepEqual([index, ERROR_NAMES[cause?.Custom] ?? cause], [all.length - 1, expected])
  }
  async function refusesEach(good, cases) {
    for (const [change, expected] of cases) await refused(change(good), expected)
    await run(good)
  }
  const copyOf = (address, owner = ledger.account(address).programAddress) =>
    ledger.put(randomAddress(), owner, ledger.account(address).data)
  async function openChannel(opening = newOpening(), amount = 1000n) {
    await run(as(payer).open(opening, amount, DISPUTE_SECONDS))
    channel = { id: await as(payer).idOf(opening), payer: payer.address, token: opening.token, opening }
    vault = await vaultOf(channel.id)
  }
  async function becomeReclaimable() {
    await run(steps.requestClose())
    wait(DISPUTE_SECONDS)
  }

  before(async () => {
    ledger = new Ledger()
    programId = await ledger.addProgram()
    cluster = randomAddress()
  })

  beforeEach(async () => {
    mint = ledger.addMint()
    ;[payer, payee, stranger] = await Promise.all([FUNDS, 0n, FUNDS].map((funds) => ledger.fund(newKey(), mint, funds)))
    await openChannel()
  })

  it('is shipped as its source builds', async function () {
    requireSystemPackage(this, spawnSync(COMPILER, ['--version']).status === 0, COMPILER)
    assert.equal(readFileSync(COMPILED_PATH, 'utf8'), await compiledModule())
  })

  for (const [name, step] of Object.entries(steps)) {
    describe(`in ${name}`, () => {
      const wrongCaller = ['redeem', 'close'].includes(name) ? 'NotThePayee' : 'NotThePayer'
      if (name === 'reclaim') beforeEach(becomeReclaimable)

      it('wants just its data and its accounts, each once', async () => {
        await refusesEach(await step(), [
          [edit(({ data }) => ({ data: data.subarray(0, -1) })), 'BadInstruction'],
          [edit(({ data }) => ({ data: Buffer.concat([data, Buffer.of(0)]) })), 'BadInstruction'],
          [edit(({ data }) => ({ data: Buffer.concat([u64(6), data.subarray(8)]) })), 'BadInstruction'],
          [edit(({ accounts }) => ({ accounts: accounts.slice(0, -1) })), 'BadInstruction'],
          [edit(({ accounts }) => ({ accounts: [...accounts, reads(randomAddress())] })), 'BadInstruction'],
          [edit(({ accounts }) => ({ accounts: accounts.with(-1, accounts[CALLER]) })), 'DuplicateAccount'],
        ])
      })

      it("wants the right caller's signature, and the channel itself", async () => {
        const good = await step()
        if (name !== 'open') {
          await refused(step(stranger), wrongCaller)
          // A close names the payer already.
          const otherSide = wrongCaller === 'NotThePayer' ? payee : payer
          await refused(step(otherSide), name === 'close' ? 'DuplicateAccount' : wrongCaller)
          for (const forgery of [
            copyOf(channel.id, TOKEN_PROGRAM),
            ledger.put(randomAddress(), programId, Buffer.alloc(192)),
            ledger.put(randomAddress(), programId, Buffer.alloc(193, 1)),
          ])
            await refused(swap(CHANNEL, forgery)(good), 'NotAChannel')
        }
        await refusesEach(good, [
          [unsigned, wrongCaller],
          [readOnly(CHANNEL), 'NotWritable'],
          [swap(CHANNEL, copyOf(channel.id)), 'WrongAddress'],
        ])
      })

      if (name === 'requestClose') return
      it("moves tokens only between the channel's vault and the caller's own account", async () => {
        const good = await step()
        const [caller, ours] = [CALLER, CALLER_TOKENS].map((index) => good.at(-1).accounts[index].address)
        const otherMint = ledger.addMint()
        await ledger.fund(caller === payer.address ? payer : payee, otherMint, FUNDS)
        ledger.setFrozen(ours, mint, true)
        await refused(good, 'TokenAccountFrozen')
        ledger.setFrozen(ours, mint, false)
        const tooLong = Buffer.concat([ledger.account(ours).data, Buffer.alloc(190)])
        await refusesEach(good, [
          [swap(TOKENS, TOKEN_2022), 'WrongProgram'],
          [swap(VAULT, copyOf(vault)), 'WrongAddress'],
          [readOnly(VAULT), 'NotWritable'],
          [readOnly(CALLER_TOKENS), 'NotWritable'],
          [swap(CALLER_TOKENS, await tokensOf(stranger)), 'BadTokenAccount'],
          [swap(CALLER_TOKENS, await tokensOf({ address: caller }, otherMint)), 'BadTokenAccount'],
          [swap(CALLER_TOKENS, copyOf(ours, TOKEN_2022)), 'BadTokenAccount'],
          [swap(CALLER_TOKENS, ledger.put(randomAddress(), TOKEN_PROGRAM, tooLong)), 'BadTokenAccount'],
          [swap(CALLER_TOKENS, randomAddress()), 'BadTokenAccount'],
        ])
      })
    })
  }

  describe('when a channel is opened', () => {
    it('checks its terms', async () => {
      const open = (change, amount = 1n, seconds = 1) => as(payer).open({ ...newOpening(), ...change }, amount, seconds)
      for (const payee of [payer.address, SYSTEM_PROGRAM]) await refused(open({ payee }), 'BadPayee')
      for (const seconds of [0, 365 * 86_400 + 1, 2 ** 32 + 1]) await refused(open({}, 1n, seconds), 'BadDisputePeriod')
      for (const token of [ledger.addMint(undefined, TOKEN_2022), vault]) await refused(open({ token }), 'BadMint')
      await refused(open({}, 0n), 'NothingDeposited')
      await refused(open({}, FUNDS), 'TooFewTokens')
      await refusesEach(await open({}, 1n, 365 * 86_400), [
        [swap(SYSTEM, MEMO_PROGRAM), 'WrongProgram'],
        [swap(MINT, ledger.addMint()), 'WrongAddress'],
        [swap(CALLER, stranger.address), 'WrongAddress'],
        [readOnly(CALLER), 'NotWritable'],
      ])
    })

    it('refuses a payer that is not a plain wallet', async () => {
      ledger.put(payer.address, MEMO_PROGRAM, Buffer.alloc(0), ONE_SOL)
      await refused(steps.open(), 'NotAWallet')
    })

    it('is not stopped by lamports that were sent to its addresses, and pays just the rent', async () => {
      const [opening, rent] = [newOpening(), (size) => ledger.svm.minimumBalanceForRentExemption(size)]
      const id = await as(payer).idOf(opening)
      ledger.sendLamports(id, rent(0n))
      ledger.sendLamports(await vaultOf(id), ONE_SOL)
      const before = ledger.svm.getBalance(payer.address)
      await openChannel(opening)
      assert.deepEqual(
        [ledger.tokensIn(vault), before - ledger.svm.getBalance(payer.address)],
        [1000n, rent(192n) - rent(0n)],
      )
    })
  })

  it('takes a deposit once, while the channel is open and the total fits', async () => {
    await refused(as(payer).deposit(channel, 1000n, 0n), 'NothingDeposited')
    await run(steps.deposit())
    await refused(steps.deposit(), 'DepositChanged')
    await run(steps.requestClose())
    await refused(as(payer).deposit(channel, 1500n, 1n), 'NotOpen')

    const half = 2n ** 63n
    ledger.mintTo(await tokensOf(payer), mint, half)
    await openChannel(newOpening(), half)
    await run(steps.redeem(payee, half))
    ledger.tokenCall('transfer', [await tokensOf(payee), await tokensOf(payer)].map(writes), payee, u64(half))
    await refused(as(payer).deposit(channel, half, half), 'DepositOverflow')
    await run(as(payer).deposit(channel, half, half - 1n))
  })

  it('counts the dispute period from the first request, to the second', async () => {
    await refused(steps.reclaim(), 'NotReclaimable')
    await run(steps.requestClose())
    wait(DISPUTE_SECONDS - 1)
    await refused(steps.requestClose(), 'NotOpen')
    await refused(steps.reclaim(), 'NotReclaimable')
    wait(1)
    await refusesEach(await steps.reclaim(), [[readOnly(CALLER), 'NotWritable']])
    assert.deepEqual(await balances(), [FUNDS, 0n, 0n])
  })

  for (const name of ['redeem', 'close']) {
    describe(`with the claim of a ${name}`, () => {
      let check, step, message
      const checking = (text, key = payer) => checkSignature(key.address, signed(text, key), text)
      beforeEach(async () => {
        ;[check, step] = await steps[name]()
        message = as(payer).claimMessage(channel.id, 400n)
      })

      it('wants the precompile just before it, by the real sysvar', async () => {
        const memo = instruction(MEMO_PROGRAM, [], Buffer.from('between'))
        for (const instructions of [[step], [memo, step], [check, memo, step]])
          await refused(instructions, 'BadSignature')
        assert.deepEqual(errorOf(attempt([step, check])), errorOf(attempt([step])))
        const impostor = {
          ...check,
          programAddress: await ledger.addProgram(undefined, { code: programThatAcceptsAnything() }),
        }
        await refused([impostor, step], 'BadSignature')
        await refusesEach([memo, check, step], [[swap(INSTRUCTIONS, randomAddress()), 'WrongAddress']])
      })

      it("wants the payer's signature on this cluster, program, channel and amount", async () => {
        await refused([checking(message, payee), step], 'BadSignature')
        await refused([checking(Buffer.concat([message, Buffer.of(0)])), step], 'BadSignature')
        await refused([checking(message.subarray(0, -1)), step], 'BadSignature')
        for (const offset of [0, 16, 48, 80, 112, 119])
          await refused([checking(Buffer.from(message.with(offset, message[offset] ^ 1))), step], 'BadSignature')
        await refused(steps[name](payee, 1001n), 'ClaimAboveDeposit')
      })

      it('is not fooled by a precompile that is pointed at other bytes', async () => {
        const FIELDS = { count: 0, signatureFrom: 4, keyAt: 6, keyFrom: 8, messageAt: 10, size: 12, messageFrom: 14 }
        /** Shows the payer's key and the claim where they belong. The precompile accepts each of these. */
        function disguised(signature, fields) {
          const { data } = checkSignature(payer.address, signature, message)
          for (const [field, value] of Object.entries(fields)) data.writeUInt16LE(value, FIELDS[field])
          return { ...check, data }
        }
        const other = as(payer).claimMessage(channel.id, 1n)
        for (const instructions of [
          [checking(message, payee), disguised(signed(message, payee), { keyFrom: 0 })],
          [checking(other), disguised(signed(other), { messageFrom: 0 })],
          [check, disguised(Buffer.alloc(64), { signatureFrom: 0 })],
          [disguised(signed(message.subarray(0, 112)), { size: 112 })],
          [disguised(signed(bytesOf(payer.address)), { messageAt: 16, size: 32 })],
          [{ ...check, data: Buffer.of(0, 0) }],
        ])
          await refused([...instructions, step], 'BadSignature')
      })
    })
  }

  it('pays each claim once, and nothing after the close', async () => {
    await run(steps.redeem())
    for (const amount of [400n, 399n]) await refused(steps.redeem(payee, amount), 'StaleClaim')
    await run(steps.close(payee, 300n))
    for (const name of ['redeem', 'close']) await refused(steps[name](payee, 500n), 'AlreadyClosed')
    for (const name of ['deposit', 'requestClose']) await refused(steps[name](), 'NotOpen')
    await refused(steps.reclaim(), 'NotReclaimable')
    await refused(as(payer).open(channel.opening, 1000n, DISPUTE_SECONDS), 'ChannelExists')
    assert.deepEqual(await balances(), [FUNDS - 400n, 400n, 0n])
  })

  describe('when the payee closes', () => {
    it("refunds only the payer, with stray tokens and the vault's rent, within the compute limit", async () => {
      ledger.mintTo(vault, mint, 7n)
      const good = await as(payee).close(channel, claimOf(400n))
      await refused(swap(PAYER, stranger.address)(good), 'WrongAddress')
      for (const account of [await tokensOf(stranger), copyOf(await tokensOf(payer))])
        await refused(swap(PAYER_TOKENS, account)(good), 'WrongAddress')
      for (const index of [PAYER, PAYER_TOKENS]) await refused(readOnly(index)(good), 'NotWritable')
      await refused(swap(VAULT, copyOf(vault))(await as(payee).close(channel, undefined)), 'WrongAddress')

      const expected = ledger.svm.getBalance(payer.address) + ledger.svm.getBalance(vault)
      assert.ok(attempt(good).computeUnitsConsumed() < COMPUTE_UNITS / 2)
      assert.deepEqual(await balances(), [FUNDS - 400n + 7n, 400n, 0n])
      assert.deepEqual([ledger.svm.getBalance(payer.address), ledger.account(vault)], [expected, null])
    })

    const obstacles = {
      'has a frozen token account': (account) => ledger.setFrozen(account, mint, true),
      'has given its token account away': (account) =>
        ledger.tokenCall('setAuthority', [writes(account)], payer, Buffer.of(2, 1), bytesOf(stranger.address)),
      'has no token account': (account) => ledger.put(account, SYSTEM_PROGRAM, Buffer.alloc(0), 0n),
    }
    for (const [description, obstruct] of Object.entries(obstacles)) {
      it(`pays it, and holds the refund, if the payer ${description}`, async () => {
        const spare = copyOf(await tokensOf(payer))
        obstruct(await tokensOf(payer))
        await run(steps.close())
        assert.deepEqual((await balances()).slice(1), [400n, 600n])
        await refused(steps.redeem(payee, 500n), 'AlreadyClosed')

        const reclaim = swap(CALLER_TOKENS, spare)(await steps.reclaim())
        await run(reclaim)
        await refused(reclaim, 'NotReclaimable')
        assert.equal(ledger.tokensIn(spare), FUNDS - 400n)
      })
    }

    const transformations = {
      'a program': () => ledger.addProgram(payer.address),
      'ten megabytes of data': () => ledger.put(payer.address, MEMO_PROGRAM, Buffer.alloc(10 * 1024 * 1024)),
    }
    for (const [description, transform] of Object.entries(transformations)) {
      it(`pays both sides if the payer has become ${description}`, async () => {
        await transform()
        await run(steps.close())
        assert.deepEqual(await balances(), [FUNDS - 400n, 400n, 0n])
      })
    }

    it('pays nobody out of a frozen vault until it thaws', async () => {
      ledger.setFrozen(vault, mint, true)
      await refused(steps.close(), 'TokenAccountFrozen')
      await run(as(payee).close(channel, undefined))
      await refused(steps.reclaim(), 'TokenAccountFrozen')
      ledger.setFrozen(vault, mint, false)
      await run(steps.reclaim())
      assert.deepEqual(await balances(), [FUNDS, 0n, 0n])
    })
  })
})
