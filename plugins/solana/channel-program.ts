import type { AccountMeta, Address, Instruction, ProgramDerivedAddress } from '@solana/kit'
import type { Claim } from '../../src/kit/index.js'
import { findAddress } from './addresses.js'
import type { Channel } from './channel.js'
import { verifyStrictly } from './ed25519.js'
import { checkSignature, instruction, reads, signs, writes, writesAndSigns } from './instructions.js'
import type { Account } from './rpc.js'
import type { Sdk } from './sdk.js'
import { ensureTokenAccount, findTokenAccount, heldSolelyBy, TOKEN_PROGRAM, tokenAccountOf } from './token.js'
import { bytesOf, isU64, parseAddress, readBase58, SYSTEM_PROGRAM, u64 } from './values.js'

const INSTRUCTIONS_SYSVAR = 'Sysvar1nstructions1111111111111111111111111' as Address
/** In the order of the program's `Tag`. */
export const STEPS = ['open', 'deposit', 'requestClose', 'reclaim', 'redeem', 'close'] as const
export type Step = (typeof STEPS)[number]

export interface Opening {
  readonly payee: string
  readonly token: Address
  readonly salt: Buffer
}

type Target = Pick<Channel, 'id' | 'token'>

/** The instructions for each step of program/channels.c, as one caller sends them. */
export class ChannelProgram {
  constructor(
    private readonly sdk: Sdk,
    readonly address: Address,
    /** The genesis hash. */
    readonly cluster: string,
    private readonly caller: Address,
  ) {}

  /** What a payer signs. Read as a transaction it would be too short for its accounts, so it can never pass for one. */
  claimMessage(channelId: string, amount: bigint): Buffer {
    const addresses = [this.cluster, this.address, channelId].map(bytesOf)
    return Buffer.concat([Buffer.from('SwitchyardClaim1'), ...addresses, u64(amount)])
  }

  isSignedBy({ channelId, amount, signature }: Claim, payer: string): boolean {
    const bytes = readBase58(signature, 64)
    if (bytes === undefined || amount === 0n || !isU64(amount) || parseAddress(channelId) === undefined) return false
    return verifyStrictly(this.claimMessage(channelId, amount), bytes, bytesOf(payer))
  }

  async idOf(opening: Opening): Promise<Address> {
    return (await this.#findChannel(this.caller, opening))[0]
  }

  async vaultOf(id: Address): Promise<Address> {
    return (await this.#findVault(id))[0]
  }

  /**
   * Whether the program would pay the claims that `verify` accepts, up to the deposit. That it owns the account is no
   * proof: its deployer may have run other code at its address first, which could write any channel and any vault.
   */
  async honours(channel: Channel, vault: Account | null | undefined): Promise<boolean> {
    const { id, payer, token, cluster, bumps, deposit, redeemed, status } = channel
    if (cluster !== this.cluster) return false
    const found = await Promise.all([
      this.#findChannel(payer, channel),
      this.#findVault(id),
      findTokenAccount(this.sdk, payer, token),
    ])
    if (found[0][0] !== id || found.some(([, bump], index) => bump !== bumps[index])) return false
    if (status === 'closed') return true
    const balance = heldSolelyBy(id, token, vault)
    return balance !== undefined && balance >= deposit - redeemed
  }

  async open(opening: Opening, amount: bigint, disputeSeconds: number): Promise<Instruction[]> {
    const { payee, token, salt } = opening
    const common = await this.#commonAccounts({ id: await this.idOf(opening), token })
    const data = [u64(amount), u64(disputeSeconds), bytesOf(payee), bytesOf(this.cluster), salt]
    return [this.#step('open', [...common, reads(token), reads(SYSTEM_PROGRAM)], ...data)]
  }

  async deposit(channel: Target, seen: bigint, amount: bigint): Promise<Instruction[]> {
    return [this.#step('deposit', await this.#commonAccounts(channel), u64(seen), u64(amount))]
  }

  requestClose({ id }: Target): Instruction[] {
    return [this.#step('requestClose', [signs(this.caller), writes(id)])]
  }

  async reclaim(channel: Target): Promise<Instruction[]> {
    return [await this.#ensureOurTokens(channel), this.#step('reclaim', await this.#commonAccounts(channel))]
  }

  async redeem(channel: Channel, claim: Claim): Promise<Instruction[]> {
    const accounts = [...(await this.#commonAccounts(channel)), reads(INSTRUCTIONS_SYSVAR)]
    return [...(await this.#beforePayout(channel, claim)), this.#step('redeem', accounts, u64(claim.amount))]
  }

  async close(channel: Channel, claim: Claim | undefined): Promise<Instruction[]> {
    const refunded = [channel.payer, await tokenAccountOf(this.sdk, channel.payer, channel.token)]
    const accounts = [...(await this.#commonAccounts(channel)), reads(INSTRUCTIONS_SYSVAR), ...refunded.map(writes)]
    const preparation = claim === undefined ? [] : await this.#beforePayout(channel, claim)
    return [...preparation, this.#step('close', accounts, u64(claim?.amount ?? 0n))]
  }

  async #beforePayout(channel: Channel, { amount, signature }: Claim): Promise<Instruction[]> {
    const bytes = readBase58(signature, 64)
    if (bytes === undefined) throw new Error("the claim's signature is not 64 bytes in base58.")
    const message = this.claimMessage(channel.id, amount)
    return [await this.#ensureOurTokens(channel), checkSignature(channel.payer, bytes, message)]
  }

  async #ensureOurTokens({ token }: Target): Promise<Instruction> {
    return ensureTokenAccount(await tokenAccountOf(this.sdk, this.caller, token), this.caller, token)
  }

  async #commonAccounts({ id, token }: Target): Promise<AccountMeta[]> {
    const [vault, ours] = [await this.vaultOf(id), await tokenAccountOf(this.sdk, this.caller, token)]
    return [writesAndSigns(this.caller), writes(id), writes(vault), writes(ours), reads(TOKEN_PROGRAM)]
  }

  #findChannel(payer: Address, { payee, token, salt }: Opening): Promise<ProgramDerivedAddress> {
    const parties = [payer, payee, token, this.cluster].map(bytesOf)
    return findAddress(this.sdk, this.address, [Buffer.from('channel'), ...parties, salt])
  }

  #findVault(id: Address): Promise<ProgramDerivedAddress> {
    return findAddress(this.sdk, this.address, [Buffer.from('vault'), bytesOf(id)])
  }

  #step(step: Step, accounts: AccountMeta[], ...data: Buffer[]): Instruction {
    return instruction(this.address, accounts, u64(STEPS.indexOf(step)), ...data)
  }
}
