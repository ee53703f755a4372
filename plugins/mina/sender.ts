import { setTimeout as sleep } from 'node:timers/promises'
import { least, type Logger } from '../../src/kit/index.js'
import { type Account, type MinaNode, NodeRefusal } from './node.js'
import type { MinaOptions } from './options.js'
import type { Step, TransactionMaker } from './prover.js'

const MAX_POLL_MS = 5000
/** One with its refund, and one without. */
const FEES_OF_A_CLOSE = 2n

export interface Job {
  readonly name: Step['name']
  /** Called in the job's turn. It throws if the chain would refuse the step, since a failure costs the fee too. */
  readonly prepare: () => Promise<Prepared>
}

export interface Prepared {
  readonly step: Step
  /** Whether the chain shows the step's effect. A transaction that fails is in a block all the same. */
  readonly isDone: () => Promise<boolean>
  /** What it takes from our balance, beside the fee. */
  readonly drawn?: bigint
  readonly cosigner?: string
}

interface Parts {
  readonly node: MinaNode
  readonly maker: TransactionMaker
  readonly address: string
  readonly options: MinaOptions
  readonly log: Logger
  readonly stopped: AbortSignal
}

/** Sends one transaction at a time, at the first nonce that is not in a block, so it replaces any that is stuck. */
export class Sender {
  readonly #waiting: { readonly isUrgent: boolean; readonly begin: () => void }[] = []
  #isBusy = false

  constructor(private readonly parts: Parts) {}

  /** A payee's close goes before all that is waiting, and so its time counts from its turn. */
  async send(job: Job): Promise<void> {
    const isUrgent = job.name === 'close'
    const calledAtMs = Date.now()
    if (this.#isBusy) await new Promise<void>((begin) => this.#waiting.push({ isUrgent, begin }))
    this.#isBusy = true
    try {
      await this.#run(job, (isUrgent ? Date.now() : calledAtMs) + this.parts.options.transactionTimeout)
    } finally {
      const firstUrgent = this.#waiting.findIndex((waiter) => waiter.isUrgent)
      const [next] = this.#waiting.splice(Math.max(firstUrgent, 0), 1)
      this.#isBusy = next !== undefined
      next?.begin()
    }
  }

  async #run({ name, prepare }: Job, expiresAtMs: number): Promise<void> {
    const { maker, address, options } = this.parts
    if (Date.now() >= expiresAtMs) throw new Error(`${name} did not get its turn within transactionTimeout.`)
    const { nonce, balance } = await this.#ownAccount()
    const { step, isDone, drawn = 0n, cosigner } = await prepare()
    // Deposits and fees come out of one balance, and a payee that cannot pay for a close loses its claims.
    const reserve = drawn > 0n ? FEES_OF_A_CLOSE * options.maxFee : 0n
    const affordable = least(options.maxFee, balance.liquid - drawn - reserve)
    if (affordable < options.fee)
      throw new Error(`our address has too little MINA: ${name} needs ${drawn + reserve + options.fee} nanomina.`)

    const transaction = await maker.prove(step)
    const keys = cosigner === undefined ? [options.keyId] : [cosigner, options.keyId]
    const sign = (fee: bigint): Promise<string> =>
      maker.sign(transaction, { feePayer: address, nonce, fee, memo: name, keys })
    await this.#bid(name, sign, nonce, affordable, expiresAtMs)
    if (!(await isDone())) throw new Error(`${name} failed on the chain, or another transaction took its nonce.`)
  }

  /** Doubles the fee until the nonce is used. */
  async #bid(
    name: string,
    sign: (fee: bigint) => Promise<string>,
    nonce: bigint,
    highestFee: bigint,
    expiresAtMs: number,
  ): Promise<void> {
    const { node, options, log } = this.parts
    for (let fee = options.fee; ; fee = least(fee * 2n, highestFee)) {
      const isLastBid = fee === highestFee
      try {
        await node.send(await sign(fee))
      } catch (error) {
        if (await this.#isUsed(nonce)) return
        if (!(error instanceof NodeRefusal && error.isUnderpriced)) throw error
        if (!isLastBid) continue
        // What is in the way may be this very step, from before a restart.
        log.warn('a transaction cannot outbid another within maxFee. name=%s', name)
      }
      const untilMs = isLastBid ? expiresAtMs : Math.min(expiresAtMs, Date.now() + options.replaceAfter)
      if (await this.#waitUntilUsed(nonce, untilMs)) return
      if (untilMs === expiresAtMs) throw new Error(`${name} was not in a block within transactionTimeout.`)
    }
  }

  async #waitUntilUsed(nonce: bigint, untilMs: number): Promise<boolean> {
    const { options, stopped } = this.parts
    // The transaction is out, so a node that misses an answer is no reason to give up on it.
    while (!(await this.#isUsed(nonce).catch(() => false))) {
      if (Date.now() >= untilMs) return false
      await sleep(Math.min(options.replaceAfter / 4, MAX_POLL_MS), undefined, { signal: stopped })
    }
    return true
  }

  async #isUsed(nonce: bigint): Promise<boolean> {
    return (await this.#ownAccount()).nonce > nonce
  }

  async #ownAccount(): Promise<Account> {
    const { node, address } = this.parts
    const { account } = await node.account(address)
    if (account === null) throw new Error(`our address ${address} has no account yet. Send it some MINA.`)
    return account
  }
}
