import { randomBytes, sign } from 'node:crypto'
import type { Address, Instruction } from '@solana/kit'
import {
  type Awaitable,
  type ChainProvider,
  type ChainServices,
  type ChainTerms,
  type ChannelPlan,
  type ChannelView,
  type Claim,
  describeError,
  parseOptions,
} from '../../src/kit/index.js'
import { ChannelProgram, type Step } from './channel-program.js'
import { type Channel, decodeChannel, heldRefundsOf } from './channel.js'
import { checkCluster } from './clusters.js'
import { redeemFeeAt } from './fees.js'
import { CLOCK_SYSVAR } from './instructions.js'
import { checkProgram, deployProgram } from './loader.js'
import { OPTIONS, type SolanaOptions } from './options.js'
import { type Commitment, Rpc } from './rpc.js'
import { loadSdk, type Sdk } from './sdk.js'
import { Sender } from './sender.js'
import { decimalsOf } from './token.js'
import { parseAddress } from './values.js'

const SOL = { assetCode: 'SOL', assetScale: 9 }
/** More than a channel has. A peer chooses the id, and could name an account of ten megabytes. */
const MAX_READ_BYTES = 256

interface Wallet {
  readonly sdk: Sdk
  readonly sender: Sender
  readonly genesisHash: string
}

interface Connection extends Wallet {
  readonly program: ChannelProgram
  readonly token: Address
}

/** Payment channels in an SPL token, held by program/channels.c. A channel's id is the address of its account. */
export default class SolanaProvider implements ChainProvider {
  readonly parseAddress = parseAddress
  readonly #options: SolanaOptions
  readonly #rpc: Rpc
  #connection: Connection | undefined

  constructor(
    options: Record<string, unknown>,
    private readonly services: ChainServices,
  ) {
    this.#options = parseOptions(OPTIONS, options)
    this.#rpc = new Rpc(this.#options.rpcUrl, services.transport)
  }

  async connect(): Promise<ChainTerms> {
    const { programId, tokenAddress: token, commitment } = this.#options
    const wallet = await this.#reachCluster()
    const { sdk, sender, genesisHash } = wallet
    if (programId === undefined) throw new Error('programId is not set. Try: ilp-connector channels deploy')
    if (token === undefined) throw new Error("tokenAddress is not set. It is the address of the token's mint.")
    await checkProgram(sdk, this.#rpc, programId, commitment)
    const scale = await decimalsOf(this.#rpc, token)

    this.#connection = { ...wallet, token, program: new ChannelProgram(sdk, programId, genesisHash, sender.address) }
    // Not waited for: a close may need answering.
    void this.#collectHeldRefunds()
    return { address: sender.address, contract: programId, token, scale, coin: SOL }
  }

  disconnect(): Promise<void> {
    this.#rpc.close()
    return Promise.resolve()
  }

  async deploy(): Promise<string> {
    const { sdk, sender } = await this.#reachCluster()
    return deployProgram(sdk, this.#rpc, sender)
  }

  isChannelId(text: string): boolean {
    return parseAddress(text) !== undefined
  }

  async read(channelId: string, depth: 'latest' | 'confirmed'): Promise<ChannelView | undefined> {
    // Solana's own `processed` is often undone, and its `confirmed` follows within a second.
    const channel = await this.#fetch(channelId, depth === 'latest' ? 'confirmed' : this.#options.commitment)
    if (channel === undefined) return undefined
    const { payer, payee, token, deposit, redeemed, disputeSeconds, status, isRefundHeld } = channel
    if (depth === 'confirmed' && isRefundHeld && payer === this.#connected().sender.address) {
      const advice = 'our token account could not take a refund. It is collected at the next start. channelId=%s'
      this.services.log.warn(advice, channelId)
    }
    return { payer, payee, token, deposit, redeemed, disputeSeconds, status }
  }

  async plan(payee: string): Promise<ChannelPlan> {
    const { program, token } = this.#connected()
    const salt = randomBytes(32)
    return { channelId: await program.idOf({ payee, token, salt }), payee, seed: salt.toString('hex') }
  }

  async open({ channelId, payee, seed }: ChannelPlan, deposit: bigint, disputeSeconds: number): Promise<void> {
    const { program, token, sender } = this.#connected()
    const opening = { payee, token, salt: Buffer.from(seed, 'hex') }
    // Otherwise the deposit would go into a channel that nobody has a record of.
    if ((await program.idOf(opening)) !== channelId)
      throw new Error('the channel was planned with another key, program or token.')
    await sender.send({ name: 'open', instructions: await program.open(opening, deposit, disputeSeconds) })
  }

  deposit(channelId: string, seen: bigint, amount: bigint): Promise<void> {
    return this.#take('deposit', channelId, (program, channel) => {
      if (channel.token !== this.#options.tokenAddress) throw new Error('the channel is in another token.')
      return program.deposit(channel, seen, amount)
    })
  }

  sign(channelId: string, amount: bigint): Promise<string> {
    return Promise.resolve().then(() => {
      const { sdk, program } = this.#connected()
      const signature = sign(null, program.claimMessage(channelId, amount), this.#options.keyId.privateKey)
      return sdk.getBase58Decoder().decode(signature)
    })
  }

  requestClose(channelId: string): Promise<void> {
    return this.#take('requestClose', channelId, (program, channel) => program.requestClose(channel))
  }

  reclaim(channelId: string): Promise<void> {
    return this.#take('reclaim', channelId, (program, channel) => program.reclaim(channel))
  }

  verify(claim: Claim, payer: string): Promise<boolean> {
    return Promise.resolve().then(() => this.#connected().program.isSignedBy(claim, payer))
  }

  async redeemFee(): Promise<bigint> {
    const { sender } = this.#connected()
    return redeemFeeAt(await sender.price([sender.address]))
  }

  redeem(claim: Claim): Promise<void> {
    return this.#take('redeem', claim.channelId, (program, channel) => program.redeem(channel, claim))
  }

  async close(channelId: string, claim: Claim | undefined): Promise<void> {
    try {
      await this.#take('close', channelId, (program, channel) => program.close(channel, claim))
    } catch (error) {
      // A close writes to the payer's accounts, which the runtime may refuse. A redemption names none of them.
      if (claim !== undefined) await this.redeem(claim).catch(() => undefined)
      throw error
    }
  }

  async #reachCluster(): Promise<Wallet> {
    const { chainId, keyId, maxPriorityFee, replaceAfter, transactionTimeout } = this.#options
    const sdk = await loadSdk()
    const genesisHash = await this.#rpc.genesisHash()
    checkCluster(chainId, genesisHash)
    const signer = await sdk.createKeyPairSignerFromBytes(keyId.bytes)
    const parts = { sdk, signer, rpc: this.#rpc, log: this.services.log }
    return { sdk, genesisHash, sender: new Sender({ ...parts, maxPriorityFee, replaceAfter, transactionTimeout }) }
  }

  #connected(): Connection {
    if (this.#connection === undefined) throw new Error('the chain is not connected yet.')
    return this.#connection
  }

  async #fetch(channelId: string, commitment: Commitment): Promise<Channel | undefined> {
    const { sdk, program } = this.#connected()
    const id = parseAddress(channelId)
    if (id === undefined) return undefined
    const addresses = [id, await program.vaultOf(id), CLOCK_SYSVAR]
    const [account, vault, clock] = await this.#rpc.accounts(addresses, commitment, MAX_READ_BYTES)
    if (account?.owner !== program.address) return undefined
    if (!clock) throw new Error("the chain's node does not give the time.")
    const channel = decodeChannel(sdk, id, account.data, clock.data)
    return channel && (await program.honours(channel, vault)) ? channel : undefined
  }

  async #take(
    name: Step,
    channelId: string,
    build: (program: ChannelProgram, channel: Channel) => Awaitable<Instruction[]>,
  ): Promise<void> {
    const { program, sender } = this.#connected()
    const channel = await this.#fetch(channelId, 'confirmed')
    if (channel === undefined) throw new Error('the chain has no such channel in our program.')
    await sender.send({ name, instructions: await build(program, channel) })
  }

  /** The engine is done with a channel once it is closed, so nothing else would. */
  async #collectHeldRefunds(): Promise<void> {
    const { program, sender } = this.#connected()
    const report = (error: unknown): [] => {
      if (!this.#rpc.isClosed) this.services.log.warn('could not collect held refunds. error=%s', describeError(error))
      return []
    }
    for (const id of await this.#rpc.findAccounts(program.address, heldRefundsOf(sender.address)).catch(report))
      await this.reclaim(id).catch(report)
  }
}
