// litesvm, which runs the real runtime, loader, token programs and precompile, with shortcuts for setting it up.
import assert from 'node:assert/strict'
import { createPrivateKey, generateKeyPairSync, randomBytes, sign } from 'node:crypto'
import * as kit from '@solana/kit'
import { FailedTransactionMetadata, LiteSVM } from 'litesvm'
import { PROGRAM } from '#built/plugins/solana/compiled.js'
import { instruction, reads, signs, writes, writesAndSigns } from '#built/plugins/solana/instructions.js'
import { ensureTokenAccount, TOKEN_PROGRAM, tokenAccountOf } from '#built/plugins/solana/token.js'
import { bytesOf, SYSTEM_PROGRAM, u32, u64 } from '#built/plugins/solana/values.js'

export const LOADER = 'BPFLoaderUpgradeab1e11111111111111111111111'
export const ONE_SOL = 1_000_000_000n
const TOKEN_TAGS = { transfer: 3, setAuthority: 6, mintTo: 7, close: 9, freeze: 10, thaw: 11, initializeMint2: 20 }

export const base58 = (bytes) => kit.getBase58Decoder().decode(bytes)
export const randomAddress = () => base58(randomBytes(32))
export const derive = async (programAddress, ...seeds) =>
  (await kit.getProgramDerivedAddress({ programAddress, seeds }))[0]

/** `secret` is the inside of a keypair file's list. */
export function newKey() {
  const pair = generateKeyPairSync('ed25519', {
    privateKeyEncoding: { format: 'der', type: 'pkcs8' },
    publicKeyEncoding: { format: 'der', type: 'spki' },
  })
  const [seed, publicKey] = [pair.privateKey.subarray(-32), pair.publicKey.subarray(-32)]
  const privateKey = createPrivateKey({ key: pair.privateKey, format: 'der', type: 'pkcs8' })
  return { address: base58(publicKey), secret: [...seed, ...publicKey].join(), seed, privateKey }
}

/** The failure in the form that JSON-RPC gives it, from litesvm's text of the same Rust value. */
export function errorOf(outcome) {
  if (!(outcome instanceof FailedTransactionMetadata)) return null
  const text = /err: (.*?), meta:/s.exec(outcome.toString())[1]
  const [, index, cause, code] = /^InstructionError\((\d+), (\w+)(?:\((\d+)\))?/.exec(text) ?? []
  if (index) return { InstructionError: [Number(index), code ? { Custom: Number(code) } : cause] }
  const [, name, account] = /^(\w+)(?: \{ account_index: (\d+))?/.exec(text)
  return account ? { [name]: { account_index: Number(account) } } : name
}

export class Ledger {
  svm = new LiteSVM().withBlockhashCheck(false)
  /** Pays for the set-up, and can mint and freeze every token. */
  bank = newKey()

  constructor() {
    this.svm.airdrop(this.bank.address, 1000n * ONE_SOL)
  }

  /** The first key pays the fee. Gives litesvm's outcome. */
  attempt(instructions, keys) {
    const message = { version: 0, feePayer: { address: keys[0].address }, instructions }
    const lifetimeConstraint = { blockhash: randomAddress(), lastValidBlockHeight: 0n }
    const { messageBytes, signatures } = kit.compileTransaction({ ...message, lifetimeConstraint })
    const signed = Object.keys(signatures).map((address) => [
      address,
      sign(null, messageBytes, keys.find((key) => key.address === address).privateKey),
    ])
    return this.svm.sendTransaction({ messageBytes, signatures: Object.fromEntries(signed) })
  }

  run(instructions, ...keys) {
    const outcome = this.attempt(instructions, [this.bank, ...keys])
    assert.equal(errorOf(outcome), null, outcome.toString())
  }

  account(address) {
    const account = this.svm.getAccount(address)
    return account.exists && account.lamports > 0n ? { ...account, data: Buffer.from(account.data) } : null
  }

  /** Writes an account by fiat. */
  put(address, programAddress, data, lamports = this.svm.minimumBalanceForRentExemption(BigInt(data.length))) {
    this.svm.setAccount({ address, programAddress, data, lamports, executable: false, space: BigInt(data.length) })
    return address
  }

  moveClock({ slots = 0n, seconds = 0n }) {
    const clock = this.svm.getClock()
    clock.slot += slots
    clock.unixTimestamp += seconds
    this.svm.setClock(clock)
  }

  /** Without an upgrade authority, unless one is given. */
  async addProgram(address = randomAddress(), { code = PROGRAM, authority } = {}) {
    this.svm.addProgramWithLoader(address, code, LOADER)
    if (authority === undefined) return address
    const stored = this.account(await derive(LOADER, bytesOf(address)))
    stored.data.set([1, ...bytesOf(authority)], 12)
    this.svm.setAccount(stored)
    return address
  }

  addMint(address = randomAddress(), program = TOKEN_PROGRAM) {
    const authority = bytesOf(this.bank.address)
    const data = [Buffer.of(TOKEN_TAGS.initializeMint2, 6), authority, Buffer.of(1), authority]
    this.run([instruction(program, [writes(this.put(address, program, Buffer.alloc(82)))], ...data)])
    return address
  }

  /** Gives the key some SOL, and an associated token account with these tokens. */
  async fund(key, mint, tokens) {
    const account = await tokenAccountOf(kit, key.address, mint)
    this.sendLamports(key.address, ONE_SOL)
    this.run([ensureTokenAccount(account, key.address, mint)], key)
    this.mintTo(account, mint, tokens)
    return key
  }

  sendLamports(address, lamports) {
    const accounts = [writesAndSigns(this.bank.address), writes(address)]
    this.run([instruction(SYSTEM_PROGRAM, accounts, u32(2), u64(lamports))])
  }

  /** One of the token program's instructions, whose last account is the authority. */
  tokenCall(name, accounts, authority, ...data) {
    const metas = [...accounts, signs(authority.address)]
    this.run([instruction(TOKEN_PROGRAM, metas, Buffer.of(TOKEN_TAGS[name]), ...data)], authority)
  }

  mintTo(account, mint, amount) {
    this.tokenCall('mintTo', [writes(mint), writes(account)], this.bank, u64(amount))
  }

  setFrozen(account, mint, isFrozen) {
    this.tokenCall(isFrozen ? 'freeze' : 'thaw', [writes(account), reads(mint)], this.bank)
  }

  tokensIn(account) {
    return this.account(account)?.data.readBigUInt64LE(64) ?? 0n
  }
}
