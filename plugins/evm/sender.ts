import { setTimeout as sleep } from 'node:timers/promises'
import type { PrivateKeyAccount } from 'viem/accounts'
import { z } from 'zod'
import { backoffMs, type Logger } from '../../src/kit/index.js'
import { type Fees, marketFees, outbid } from './fees.js'
import { BYTES, QUANTITY, type Rpc, RpcError, type RpcFault } from './rpc.js'
import type { Sdk } from './sdk.js'
import type { Hex } from './values.js'

const FIRST_POLL_MS = 20
const LONGEST_POLL_MS = 1000

const RECEIPT = z.object({ status: QUANTITY, contractAddress: BYTES.nullish() })
export type Receipt = z.output<typeof RECEIPT>

export interface Call {
  /** For logs and errors. */
  readonly name: string
  /** Absent for a deployment. */
  readonly to?: Hex
  readonly data: Hex
  readonly expiresAtMs: number
  /** It goes before all others, and in place of one that is waiting to be mined. */
  readonly isUrgent?: boolean
}

interface Job extends Call {
  /** Every version that may have reached the node. Any one of them can be the one that is mined. */
  readonly hashes: Set<Hex>
  readonly resolve: (receipt: Receipt) => void
  readonly reject: (error: unknown) => void
  polls: number
}

interface Offer {
  readonly job: Job
  readonly nonce: bigint
  readonly fees: Fees
  readonly replaceAtMs: number
}

export interface SenderParts {
  readonly sdk: Sdk
  readonly rpc: Rpc
  readonly account: PrivateKeyAccount
  readonly chainId: number
  readonly replaceAfterMs: number
  readonly log: Logger
  readonly stopped: AbortSignal
}

const faultOf = (error: unknown): RpcFault | undefined => (error instanceof RpcError ? error.fault : undefined)

/**
 * Sends one key's transactions, one at a time. Each takes the first nonce that is not mined yet, and outbids whatever
 * waits there, even from before a restart. So there is nothing to store, no gap, and no queue behind a stuck one.
 */
export class Sender {
  readonly #jobs = new Set<Job>()
  #latest: Offer | undefined
  #isWorking = false

  constructor(private readonly parts: SenderParts) {}

  /** Resolves once the call has succeeded in a block. */
  send(call: Call): Promise<Receipt> {
    return new Promise((resolve, reject) => {
      this.#jobs.add({ ...call, hashes: new Set(), polls: 0, resolve, reject })
      if (!this.#isWorking) void this.#work()
    })
  }

  async #work(): Promise<void> {
    this.#isWorking = true
    for (let job = this.#next(); job !== undefined; job = this.#next()) {
      try {
        const receipt = await this.#advance(job)
        if (receipt === undefined) {
          await sleep(backoffMs(++job.polls, FIRST_POLL_MS, LONGEST_POLL_MS), null, { signal: this.parts.stopped })
          continue
        }
        if (receipt.status !== 1n) throw new Error(`the transaction ${job.name} was reverted.`)
        job.resolve(receipt)
      } catch (error) {
        job.reject(error)
      }
      this.#jobs.delete(job)
    }
    this.#isWorking = false
  }

  #next(): Job | undefined {
    for (const job of this.#jobs) {
      if (Date.now() < job.expiresAtMs) continue
      this.#jobs.delete(job)
      job.reject(
        new Error(`the transaction ${job.name} was not mined in time.${job.hashes.size > 0 ? ' It may yet be.' : ''}`),
      )
    }
    const jobs = [...this.#jobs]
    return jobs.find(({ isUrgent }) => isUrgent) ?? jobs[0]
  }

  async #advance(job: Job): Promise<Receipt | undefined> {
    const { rpc, account } = this.parts
    try {
      // In this order, a nonce that has moved on with no receipt of ours went to another transaction.
      const nonce = await rpc.call('eth_getTransactionCount', [account.address, 'latest'], QUANTITY)
      const earlier = this.#latest?.nonce === nonce ? this.#latest : undefined
      if (earlier?.job === job && Date.now() < earlier.replaceAtMs) return undefined
      const receipt = await this.#receiptOf(job)
      if (receipt === undefined) await this.#offer(job, nonce, earlier)
      return receipt
    } catch (error) {
      if (job.hashes.size === 0) throw error
      if (faultOf(error) === 'noAnswer') return undefined
      // A call that was mined just now fails when it is tried again.
      const receipt = await this.#receiptOf(job)
      if (receipt === undefined) throw error
      return receipt
    }
  }

  async #receiptOf({ hashes }: Job): Promise<Receipt | undefined> {
    for (const hash of [...hashes].reverse()) {
      const receipt = await this.parts.rpc.call('eth_getTransactionReceipt', [hash], RECEIPT.nullable())
      if (receipt !== null) return receipt
    }
    return undefined
  }

  async #offer(job: Job, nonce: bigint, earlier: Offer | undefined): Promise<void> {
    const { sdk, rpc, account, chainId, replaceAfterMs, log } = this.parts
    const { name, to, data, isUrgent = false } = job
    const [estimate, market] = await Promise.all([
      rpc.call('eth_estimateGas', [{ from: account.address, to, data }, 'latest'], QUANTITY),
      marketFees(rpc),
    ])
    const fees = earlier === undefined ? market : outbid(earlier.fees, market, isUrgent)
    // The state may change before it is mined, and with it the gas.
    const fields = { chainId, nonce: Number(nonce), to, data, gas: estimate + estimate / 2n }
    const signed = await account.signTransaction(
      fees.tip === undefined
        ? { ...fields, type: 'legacy', gasPrice: fees.maximum }
        : { ...fields, type: 'eip1559', maxFeePerGas: fees.maximum, maxPriorityFeePerGas: fees.tip },
    )

    const hash = sdk.keccak256(signed)
    const wasOffered = job.hashes.has(hash)
    job.hashes.add(hash)
    try {
      await rpc.call('eth_sendRawTransaction', [signed], BYTES)
      log.info('sent a transaction. call=%s nonce=%s hash=%s', name, nonce.toString(), hash)
    } catch (error) {
      const fault = faultOf(error)
      if (fault === 'underpriced' || fault === 'nonceUsed') {
        if (!wasOffered) job.hashes.delete(hash)
        if (fault === 'underpriced') this.#latest = { job, nonce, fees, replaceAtMs: 0 }
        return
      }
      if (fault !== 'known') throw error
    }
    this.#latest = { job, nonce, fees, replaceAtMs: Date.now() + replaceAfterMs }
  }
}
