import { randomBytes } from 'node:crypto'
import type { PrivateKeyAccount } from 'viem/accounts'
import {
  type ChainProvider,
  type ChainServices,
  type ChainTerms,
  type ChannelPlan,
  type ChannelView,
  type Claim,
  greatest,
  parseOptions,
} from '../../src/kit/index.js'
import { digestOf, type Domain, signerOf } from './claims.js'
import { CREATION_CODE, RUNTIME_CODE } from './compiled.js'
import { channelIdOf, decodeChannel, encodeCall, explainRevert, type FunctionName } from './contract.js'
import { type EvmOptions, OPTIONS } from './options.js'
import { BYTES, QUANTITY, Rpc } from './rpc.js'
import { loadSdk, type Sdk } from './sdk.js'
import { Sender } from './sender.js'
import { Token } from './token.js'
import { type Hex, isChannelId, parseAddress } from './values.js'

/** These mine only when they get a transaction, so nothing on them would ever be buried. */
const DEVELOPMENT_CHAINS = [1337, 31_337]
const COIN_SCALE = 18
/** A first redemption of a token behind a proxy, which is the dearest usual case. */
const REDEEM_GAS = 130_000n

interface Wallet {
  readonly sdk: Sdk
  readonly account: PrivateKeyAccount
  readonly address: Hex
  readonly sender: Sender
  readonly token: Token
}

interface Connection extends Wallet {
  readonly contract: Hex
  readonly domain: Domain
}

/** Payment channels in an ERC-20 token, held by PaymentChannels.sol. */
export default class EvmProvider implements ChainProvider {
  readonly parseAddress = parseAddress
  readonly isChannelId = isChannelId
  readonly #options: EvmOptions
  readonly #rpc: Rpc
  readonly #stopping = new AbortController()
  #wallet: Wallet | undefined
  #connection: Connection | undefined

  constructor(
    options: Record<string, unknown>,
    private readonly services: ChainServices,
  ) {
    this.#options = parseOptions(OPTIONS, options)
    this.#rpc = new Rpc(this.#options.rpcUrl, services.transport)
  }

  async connect(): Promise<ChainTerms> {
    const { chainId, registryAddress: contract, tokenAddress, coinCode } = this.#options
    const wallet = await this.#reachChain()
    if (contract === undefined) throw new Error('registryAddress is not set. Try: ilp-connector channels deploy')
    const code = await this.#rpc.call('eth_getCode', [contract, 'latest'], BYTES)
    if (code.toLowerCase() !== RUNTIME_CODE) throw new Error("registryAddress does not hold Switchyard's contract.")
    const scale = await wallet.token.decimals()

    this.#connection = { ...wallet, contract, domain: { chainId, verifyingContract: contract } }
    const coin = { assetCode: coinCode, assetScale: COIN_SCALE }
    return { address: wallet.address, contract, token: tokenAddress, scale, coin }
  }

  disconnect(): Promise<void> {
    this.#stopping.abort()
    this.#rpc.close()
    return Promise.resolve()
  }

  async deploy(): Promise<string> {
    const { sender } = await this.#reachChain()
    const { contractAddress } = await sender.send({
      name: 'deploy',
      data: CREATION_CODE,
      expiresAtMs: this.#deadline(),
    })
    if (!contractAddress) throw new Error("the chain's node did not say where the contract is.")
    return contractAddress.toLowerCase()
  }

  async read(channelId: string, depth: 'latest' | 'confirmed'): Promise<ChannelView | undefined> {
    const { sdk, contract, address } = this.#connected()
    const block = depth === 'latest' ? depth : await this.#confirmedBlock()
    const call = { to: contract, data: encodeCall(sdk, 'read', [channelId]) }
    const data = await this.#rpc.call('eth_call', [call, block], BYTES)
    // The block is older than the contract.
    if (data === '0x') return undefined
    const channel = decodeChannel(sdk, data)
    if (depth === 'confirmed' && channel?.isRefundHeld && channel.view.payer === address)
      this.services.log.warn('the token refused our refund. Call reclaim once it allows that. channelId=%s', channelId)
    return channel?.view
  }

  plan(payee: string): Promise<ChannelPlan> {
    const seed = `0x${randomBytes(32).toString('hex')}`
    return Promise.resolve().then(() => ({ channelId: this.#idOf(payee, seed), payee, seed }))
  }

  async open({ channelId, payee, seed }: ChannelPlan, deposit: bigint, disputeSeconds: number): Promise<void> {
    // Otherwise the deposit would go into a channel that nobody has a record of.
    if (this.#idOf(payee, seed) !== channelId) throw new Error('the channel was planned with another key or token.')
    await this.#transact('open', [payee, this.#options.tokenAddress, seed, deposit, disputeSeconds], deposit)
  }

  async deposit(channelId: string, seen: bigint, amount: bigint): Promise<void> {
    const view = await this.read(channelId, 'latest')
    if (view?.token !== this.#options.tokenAddress) throw new Error('the chain has no such channel in our token.')
    await this.#transact('deposit', [channelId, seen, amount], amount)
  }

  async sign(channelId: string, amount: bigint): Promise<string> {
    const { sdk, account, domain } = this.#connected()
    return account.sign({ hash: digestOf(sdk, domain, channelId as Hex, amount) })
  }

  requestClose(channelId: string): Promise<void> {
    return this.#transact('requestClose', [channelId])
  }

  reclaim(channelId: string): Promise<void> {
    return this.#transact('reclaim', [channelId])
  }

  async verify(claim: Claim, payer: string): Promise<boolean> {
    const { sdk, domain } = this.#connected()
    return claim.amount > 0n && (await signerOf(sdk, domain, claim)) === payer
  }

  async redeemFee(): Promise<bigint> {
    return REDEEM_GAS * (await this.#rpc.call('eth_gasPrice', [], QUANTITY))
  }

  redeem({ channelId, amount, signature }: Claim): Promise<void> {
    return this.#transact('redeem', [channelId, amount, signature])
  }

  close(channelId: string, claim: Claim | undefined): Promise<void> {
    return this.#transact('close', [channelId, claim?.amount ?? 0n, claim?.signature ?? '0x'])
  }

  async #reachChain(): Promise<Wallet> {
    const sdk = await loadSdk()
    const { chainId } = this.#options
    const actual = await this.#rpc.call('eth_chainId', [], QUANTITY)
    if (actual !== BigInt(chainId)) throw new Error(`rpcUrl leads to evm:${actual}, not to evm:${chainId}.`)
    return (this.#wallet ??= this.#createWallet(sdk))
  }

  #createWallet(sdk: Sdk): Wallet {
    const { keyId, chainId, tokenAddress, replaceAfter: replaceAfterMs } = this.#options
    const account = sdk.privateKeyToAccount(`0x${keyId.replace(/^0x/, '')}`)
    const address = account.address.toLowerCase() as Hex
    const [rpc, log, stopped] = [this.#rpc, this.services.log, this.#stopping.signal]
    const sender = new Sender({ sdk, rpc, account, chainId, replaceAfterMs, log, stopped })
    return { sdk, account, address, sender, token: new Token({ sdk, rpc, sender }, tokenAddress, address) }
  }

  #connected(): Connection {
    if (this.#connection === undefined) throw new Error('the chain is not connected yet.')
    return this.#connection
  }

  #deadline(): number {
    return Date.now() + this.#options.transactionTimeout
  }

  #idOf(payee: string, salt: string): Hex {
    const { sdk, contract, address } = this.#connected()
    const { chainId, tokenAddress } = this.#options
    return channelIdOf(sdk, BigInt(chainId), contract, address, payee as Hex, tokenAddress, salt as Hex)
  }

  async #confirmedBlock(): Promise<string> {
    const { chainId, confirmations = DEVELOPMENT_CHAINS.includes(chainId) ? 1n : 'finalized' } = this.#options
    if (typeof confirmations === 'string') return confirmations
    const latest = await this.#rpc.call('eth_blockNumber', [], QUANTITY)
    return `0x${greatest(latest - confirmations + 1n, 0n).toString(16)}`
  }

  /** `drawn` is how much of the token the call takes from us. */
  async #transact(name: FunctionName, parameters: readonly unknown[], drawn?: bigint): Promise<void> {
    const { sdk, contract, sender, token } = this.#connected()
    const data = encodeCall(sdk, name, parameters)
    const call = { name, to: contract, data, expiresAtMs: this.#deadline(), isUrgent: name === 'close' }
    try {
      await (drawn === undefined ? sender.send(call) : token.spend(drawn, call))
    } catch (error) {
      throw explainRevert(sdk, name, error)
    }
  }
}
