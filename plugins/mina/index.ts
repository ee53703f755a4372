import { createHmac, randomBytes } from 'node:crypto'
import {
  type ChainProvider,
  type ChainServices,
  type ChainTerms,
  type ChannelPlan,
  type ChannelView,
  type Claim,
  describeError,
  parseOptions,
} from '../../src/kit/index.js'
import { type Channel, channelIn, type Contract, depositOf } from './account.js'
import { domainOf, isSignedBy, messageOf } from './claims.js'
import { isAddress, privateKeyFrom } from './keys.js'
import { networkOf, requireFit } from './networks.js'
import { MinaNode } from './node.js'
import { type MinaOptions, OPTIONS } from './options.js'
import { ProverProcess } from './prover-process.js'
import type { Prover, Step } from './prover.js'
import { type Prepared, Sender } from './sender.js'
import { type Sighting, Sightings } from './sightings.js'
import { loadSigner, type Signer } from './signer.js'

const MINA = { assetCode: 'MINA', assetScale: 9 }

interface Connection extends Contract {
  readonly signer: Signer
  readonly sender: Sender
  readonly address: string
  readonly creationFee: bigint
  readonly slotMs: number
}

/** A step on a channel that exists. */
interface Change {
  readonly step: Step
  readonly isDone: (after: Channel) => boolean
  readonly drawn?: bigint
}

function requireOpen({ isClosed, reclaimableAt }: Channel): void {
  if (isClosed || reclaimableAt > 0n) throw new Error('the channel is not open.')
}

/** Payment channels in MINA. Each is an account of its own, which runs zkapp.ts, and its address is its id. */
export default class MinaProvider implements ChainProvider {
  readonly isChannelId = isAddress
  readonly #options: MinaOptions
  readonly #node: MinaNode
  readonly #prover: Prover
  readonly #sightings: Sightings
  readonly #stopping = new AbortController()
  #connection: Connection | undefined

  /** No option leads to another prover, so no configuration can turn proofs off. */
  constructor(
    options: Record<string, unknown>,
    private readonly services: ChainServices,
    prover?: Prover,
  ) {
    this.#options = parseOptions(OPTIONS, options)
    const { chainId, graphqlUrl, confirmations, zkAppAddress } = this.#options
    this.#node = new MinaNode(graphqlUrl, services.transport)
    this.#prover = prover ?? new ProverProcess(networkOf(chainId), services.log)
    this.#sightings = new Sightings(this.#node, confirmations)
    if (zkAppAddress !== undefined)
      services.log.warn('zkAppAddress is not used, and can be removed: each Mina channel is a zkApp of its own.')
  }

  async connect(): Promise<ChainTerms> {
    const [node, options] = [this.#node, this.#options]
    const signer = await loadSigner(networkOf(options.chainId))
    const { chainId, creationFee, slotMs } = await node.network()
    if (chainId !== options.chainId) throw new Error(`graphqlUrl leads to ${chainId}, not to ${options.chainId}.`)
    // Before any claim is credited, since a payee that cannot prove could not redeem it.
    const { protocol, verificationKeyHash } = await this.#prover.start()
    requireFit(protocol, chainId, slotMs)

    const address = signer.derivePublicKey(options.keyId)
    const [log, stopped] = [this.services.log, this.#stopping.signal]
    const sender = this.#connection?.sender ?? new Sender({ node, maker: this.#prover, address, options, log, stopped })
    const domain = domainOf(chainId, verificationKeyHash)
    this.#connection = { signer, sender, address, creationFee, slotMs, protocol, verificationKeyHash, domain }
    return { address, contract: verificationKeyHash, token: MINA.assetCode, scale: MINA.assetScale, coin: MINA }
  }

  disconnect(): Promise<void> {
    this.#stopping.abort()
    this.#node.close()
    return this.#prover.stop()
  }

  parseAddress(text: string): string | undefined {
    return isAddress(text) ? text : undefined
  }

  async read(channelId: string, depth: 'latest' | 'confirmed'): Promise<ChannelView | undefined> {
    const latest = await this.#look(channelId)
    const sighting = latest && depth === 'confirmed' ? await this.#sightings.confirmed(channelId, latest) : latest
    if (sighting === undefined) return undefined
    const { channel } = sighting
    return {
      payer: channel.payer,
      payee: channel.payee,
      token: MINA.assetCode,
      deposit: depositOf(channel),
      redeemed: channel.redeemed,
      disputeSeconds: Math.floor((Number(channel.disputeSlots) * this.#connected().slotMs) / 1000),
      status: this.#statusOf(sighting),
    }
  }

  plan(payee: string): Promise<ChannelPlan> {
    const seed = randomBytes(32).toString('hex')
    return Promise.resolve().then(() => ({ channelId: this.#accountFor(payee, seed).address, payee, seed }))
  }

  async open({ channelId, payee, seed }: ChannelPlan, amount: bigint, disputeSeconds: number): Promise<void> {
    const { sender, address: payer, domain, slotMs, creationFee } = this.#connected()
    const { address, key } = this.#accountFor(payee, seed)
    // Otherwise the deposit would go into a channel that nobody has a record of.
    if (address !== channelId) throw new Error('the channel was planned with another key.')
    const disputeSlots = BigInt(Math.ceil((disputeSeconds * 1000) / slotMs))
    const terms = { domain, payer, payee, disputeSlots }
    const state = { ...terms, redeemed: 0n, refunded: 0n, reclaimableAt: 0n, isClosed: false }

    const prepare = async (): Promise<Prepared> => {
      const { account } = await this.#node.account(channelId)
      if (account?.verificationKey) throw new Error('the channel exists already.')
      // Anyone who knows the address can create the account, by paying into it.
      const due = account === null ? creationFee : 0n
      return {
        step: { name: 'open', channelId, state, amount, creationFee: due },
        isDone: async () => (await this.#look(channelId)) !== undefined,
        drawn: amount + due,
        cosigner: key,
      }
    }
    await sender.send({ name: 'open', prepare })
  }

  deposit(channelId: string, seen: bigint, amount: bigint): Promise<void> {
    return this.#change('deposit', channelId, 'payer', ({ channel: state }) => {
      requireOpen(state)
      if (depositOf(state) !== seen) throw new Error('the deposit has changed.')
      return {
        step: { name: 'deposit', channelId, state, amount, balance: state.balance },
        isDone: (after) => depositOf(after) >= seen + amount,
        drawn: amount,
      }
    })
  }

  sign(channelId: string, amount: bigint): Promise<string> {
    return Promise.resolve().then(() => {
      const { signer, domain } = this.#connected()
      return signer.signFields(messageOf(domain, channelId, amount), this.#options.keyId).signature
    })
  }

  requestClose(channelId: string): Promise<void> {
    return this.#change('requestClose', channelId, 'payer', ({ channel: state, slot }) => {
      requireOpen(state)
      return {
        step: { name: 'requestClose', channelId, state, lastSlot: slot + BigInt(this.#options.inclusionSlots) },
        isDone: (after) => after.isClosed || after.reclaimableAt > 0n,
      }
    })
  }

  reclaim(channelId: string): Promise<void> {
    return this.#change('reclaim', channelId, 'payer', (sighting) => {
      const { channel: state } = sighting
      if (this.#statusOf(sighting) !== 'reclaimable') throw new Error('the channel is not reclaimable.')
      return {
        step: { name: 'reclaim', channelId, state, amount: state.balance },
        isDone: (after) => after.isClosed && after.refunded >= state.refunded + state.balance,
      }
    })
  }

  verify(claim: Claim, payer: string): Promise<boolean> {
    return Promise.resolve().then(() => this.#isSigned(claim, payer))
  }

  redeemFee(): Promise<bigint> {
    return Promise.resolve(this.#options.fee)
  }

  redeem(claim: Claim): Promise<void> {
    const { channelId, amount, signature } = claim
    return this.#change('redeem', channelId, 'payee', ({ channel: state }) => {
      if (amount <= state.redeemed) throw new Error('the claim is paid already.')
      this.#requirePayable(state, claim)
      return {
        step: { name: 'redeem', channelId, state, amount, signature },
        isDone: (after) => after.redeemed >= amount,
      }
    })
  }

  async close(channelId: string, claim: Claim | undefined): Promise<void> {
    const attempt = { hasRefund: false }
    const close = (withRefund: boolean): Promise<void> =>
      this.#change('close', channelId, 'payee', ({ channel: state }) => {
        const unpaid = claim && claim.amount > state.redeemed ? { ...claim, channelId } : undefined
        this.#requirePayable(state, unpaid)
        const amount = unpaid?.amount ?? state.redeemed
        const refund = withRefund ? depositOf(state) - amount : 0n
        attempt.hasRefund = refund > 0n
        return {
          step: { name: 'close', channelId, state, amount, signature: unpaid?.signature, refund },
          isDone: (after) => after.isClosed && after.redeemed >= amount,
        }
      })

    try {
      await close(true)
    } catch (error) {
      // The payer can make its account refuse the refund at the last moment, so it is no use asking beforehand.
      if (!attempt.hasRefund || this.#stopping.signal.aborted) throw error
      this.services.log.warn('closing without the refund. channelId=%s error=%s', channelId, describeError(error))
      await close(false)
    }
  }

  #connected(): Connection {
    if (this.#connection === undefined) throw new Error('the chain is not connected yet.')
    return this.#connection
  }

  /** The key depends on ours, so the seed need not be kept secret. */
  #accountFor(payee: string, seed: string): { address: string; key: string } {
    const { signer, domain } = this.#connected()
    const key = privateKeyFrom(createHmac('sha512', this.#options.keyId).update(`${domain} ${payee} ${seed}`).digest())
    return { address: signer.derivePublicKey(key), key }
  }

  async #look(channelId: string): Promise<Sighting | undefined> {
    const contract = this.#connected()
    const { account, slot } = await this.#node.account(channelId)
    const channel = channelIn(account, contract)
    if (account === null || channel === undefined) return undefined
    const sighting = { channel, slot, blockHeight: account.balance.blockHeight, stateHash: account.balance.stateHash }
    this.#sightings.note(channelId, sighting)
    return sighting
  }

  #statusOf(sighting: Sighting): ChannelView['status'] {
    const { isClosed, reclaimableAt, payer, balance } = sighting.channel
    // A close may have left the refund behind, which is worth fetching if it is above the fee.
    if (isClosed) return payer === this.#connected().address && balance > this.#options.fee ? 'reclaimable' : 'closed'
    if (reclaimableAt === 0n) return 'open'
    return sighting.slot >= reclaimableAt ? 'reclaimable' : 'closing'
  }

  #isSigned(claim: Claim, payer: string): boolean {
    const { signer, domain } = this.#connected()
    return isSignedBy(signer, domain, claim, payer)
  }

  #requirePayable(channel: Channel, claim: Claim | undefined): void {
    if (channel.isClosed) throw new Error('the channel is closed.')
    if (claim === undefined) return
    if (claim.amount > depositOf(channel)) throw new Error('the claim is above the deposit.')
    if (!this.#isSigned(claim, channel.payer)) throw new Error("the signature is not the payer's.")
  }

  async #change(
    name: Step['name'],
    channelId: string,
    role: 'payer' | 'payee',
    decide: (before: Sighting) => Change,
  ): Promise<void> {
    const { sender, address } = this.#connected()
    const prepare = async (): Promise<Prepared> => {
      const before = await this.#look(channelId)
      if (before === undefined) throw new Error('the chain has no such channel.')
      if (before.channel[role] !== address) throw new Error(`we are not the channel's ${role}.`)
      const change = decide(before)
      const isDone = async (): Promise<boolean> => {
        const after = await this.#look(channelId)
        return after !== undefined && change.isDone(after.channel)
      }
      return { ...change, isDone }
    }
    await sender.send({ name, prepare })
  }
}
