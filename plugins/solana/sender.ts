import type { Address, Instruction, KeyPairSigner } from '@solana/kit'
import { backoffMs, type Logger } from '../../src/kit/index.js'
import { explainFailure } from './failures.js'
import { bid, COMPUTE_UNITS } from './fees.js'
import { computeBudget } from './instructions.js'
import type { SolanaOptions } from './options.js'
import { type Rpc, RpcError, SLOT_MS, type Status } from './rpc.js'
import type { Sdk } from './sdk.js'

/** As many as one `getSignatureStatuses` takes. */
const MAX_BIDS = 256
/** These say nothing against the transaction: the node has it already, or does not know its blockhash yet. */
const HARMLESS_ERRORS: unknown[] = ['AlreadyProcessed', 'BlockhashNotFound']

interface SenderParts extends Pick<SolanaOptions, 'maxPriorityFee' | 'replaceAfter' | 'transactionTimeout'> {
  readonly sdk: Sdk
  readonly rpc: Rpc
  readonly signer: KeyPairSigner
  readonly log: Logger
}

export interface Call {
  readonly name: string
  readonly instructions: readonly Instruction[]
  /** Of the accounts that it creates. */
  readonly otherSigners?: readonly KeyPairSigner[]
}

/** A call at one price. */
interface Bid {
  readonly signature: string
  readonly wire: string
  readonly instructions: readonly Instruction[]
  readonly replaceAtMs: number
  isAccepted: boolean
}

interface Progress {
  latest: Bid
  /** Of all bids so far. */
  readonly signatures: string[]
  isInBlock: boolean
}

const isConfirmed = ({ confirmationStatus }: Status): boolean =>
  confirmationStatus === 'confirmed' || confirmationStatus === 'finalized'
const refusal = (call: Call, { instructions }: Bid, error: unknown): Error =>
  new Error(`the chain refuses ${call.name}: ${explainFailure(error, instructions)}.`)

/**
 * Sees calls through, side by side. Solana drops transactions without a word and cannot withdraw one, so a call that is
 * slow is sent again at a higher price while the earlier bids stand. Every call must therefore be harmless to repeat.
 */
export class Sender {
  constructor(private readonly parts: SenderParts) {}

  get address(): Address {
    return this.parts.signer.address
  }

  /** Without the node's advice, the bids find the price by themselves. */
  async price(writable: readonly Address[], earlierBids = 0): Promise<number> {
    const recent = await this.parts.rpc.recentPrices(writable).catch(() => [])
    return bid(recent, earlierBids, this.parts.maxPriorityFee)
  }

  /** Resolves once the cluster has confirmed the call. */
  async send(call: Call): Promise<void> {
    const { rpc, transactionTimeout, replaceAfter } = this.parts
    const expiresAtMs = Date.now() + transactionTimeout
    const first = await this.#sign(call, 0)
    const progress = { latest: first, signatures: [first.signature], isInBlock: false }
    let trouble = ''

    for (let round = 1; Date.now() < expiresAtMs; round++) {
      try {
        if (await this.#advance(call, progress)) return
      } catch (error) {
        if (!(error instanceof RpcError)) throw error
        const cause = error.transactionError()
        if (error.fault === 'refused' && !HARMLESS_ERRORS.includes(cause))
          throw cause === undefined ? error : refusal(call, first, cause)
        trouble = ` Meanwhile, ${error.message}`
      }
      await rpc.pause(Math.min(backoffMs(round, SLOT_MS, 5 * SLOT_MS), replaceAfter))
    }
    throw new Error(`${call.name} was not confirmed in time. It may yet be.${trouble}`)
  }

  /** True once a bid is confirmed. */
  async #advance(call: Call, progress: Progress): Promise<boolean> {
    const { rpc } = this.parts
    const objection = progress.isInBlock ? undefined : await this.#offer(call, progress)
    // Even after an objection, whose cause may be that an earlier bid has just got in.
    const statuses = await rpc.statuses(progress.signatures)
    progress.isInBlock = statuses.length > 0
    if (objection && !progress.isInBlock) throw objection

    const outcome = statuses.find(({ err }) => err === null) ?? statuses[0]
    if (outcome === undefined || !isConfirmed(outcome)) return false
    if (outcome.err !== null) throw refusal(call, progress.latest, outcome.err)
    rpc.advanceTo(outcome.slot)
    return true
  }

  /** Sees to it that the node has a bid that is not stale. Gives the node's objection, if it has one. */
  async #offer(call: Call, progress: Progress): Promise<RpcError | undefined> {
    const { rpc, log } = this.parts
    const { latest, signatures } = progress
    try {
      if (Date.now() >= latest.replaceAtMs && signatures.length < MAX_BIDS) {
        log.info('a transaction is slow, and is sent again. call=%s signature=%s', call.name, latest.signature)
        progress.latest = await this.#sign(call, signatures.length)
        signatures.push(progress.latest.signature)
      }
      if (!progress.latest.isAccepted) await rpc.submit(progress.latest.wire)
      progress.latest.isAccepted = true
      return undefined
    } catch (error) {
      if (error instanceof RpcError) return error
      throw error
    }
  }

  async #sign(call: Call, earlierBids: number): Promise<Bid> {
    const { sdk, rpc, signer, replaceAfter } = this.parts
    const accounts = call.instructions.flatMap((instruction) => instruction.accounts ?? [])
    const writable = new Set(accounts.filter(({ role }) => sdk.isWritableRole(role)).map(({ address }) => address))
    const [lifetime, price] = await Promise.all([rpc.blockhash(), this.price([...writable], earlierBids)])
    const instructions = [...computeBudget(COMPUTE_UNITS, price), ...call.instructions]
    const message = {
      version: 0,
      feePayer: signer,
      lifetimeConstraint: lifetime,
      instructions,
    } as const
    const signers = [signer, ...(call.otherSigners ?? [])]
    const signed = await sdk.signTransactionWithSigners(signers, sdk.compileTransaction(message))
    return {
      signature: sdk.getSignatureFromTransaction(signed),
      wire: sdk.getBase64EncodedWireTransaction(signed),
      instructions,
      replaceAtMs: Date.now() + replaceAfter,
      isAccepted: false,
    }
  }
}
