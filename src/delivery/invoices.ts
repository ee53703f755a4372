import { createHmac, hash, randomBytes } from 'node:crypto'
import type { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import type { Store } from '../kit/store.js'
import { hasStoredSecret, storedSecret } from '../kit/stored-secret.js'

const PAID_PREFIX = '!invoice:'
const SWEEP_BATCH = 1000

/** The address holds the terms, and the preimage is made from the address, so an unpaid invoice needs no record. */
const TERMS = /\.invoice~([\w-]{22})~(\d{1,20})~(\d{13})$/

const WRONG_CONDITION = new Refusal('F05', 'this is not the condition of that invoice.')
const EXPIRED = new Refusal('F06', 'the invoice has expired.')
const PAID = new Refusal('F06', 'the invoice has been paid.')
const BEING_PAID = new Refusal('T99', 'another packet is paying the invoice.')

export interface Invoice {
  readonly id: string
  readonly destination: string
  readonly amount: bigint
  readonly condition: Buffer
  /** The same as `condition`, under the name that `sendPacket` takes. */
  readonly executionCondition: Buffer
  readonly expiresAt: Date
}

/** The sole right to pay an invoice, until it is released. */
export interface Claim {
  readonly invoiceId: string
  readonly fulfillment: Buffer
  markPaid(): Promise<void>
  release(): void
}

/** Payments whose preimage only this node knows. Each can be paid once, with no less than its amount. */
export class Invoices {
  #secret: Buffer | undefined
  readonly #claimed = new Set<string>()

  constructor(private readonly store: Store) {}

  async open(): Promise<void> {
    this.#secret = await storedSecret(this.store, 'invoices')
  }

  wereEverOpen(): Promise<boolean> {
    return hasStoredSecret(this.store, 'invoices')
  }

  create(address: string, amount: bigint, expiresAtMs: number): Invoice {
    const id = randomBytes(16).toString('base64url')
    const destination = `${address}.invoice~${id}~${amount}~${expiresAtMs}`
    const condition = hash('sha256', this.#preimageFor(destination), 'buffer')
    return { id, destination, amount, condition, executionCondition: condition, expiresAt: new Date(expiresAtMs) }
  }

  /** Gives `undefined` if the packet is for no invoice. */
  async claim({ destination, amount, executionCondition }: Prepare): Promise<Claim | Refusal | undefined> {
    const [, invoiceId, price = '', expiresAtMs = ''] = TERMS.exec(destination) ?? []
    if (invoiceId === undefined) return undefined

    const fulfillment = this.#preimageFor(destination)
    if (!hash('sha256', fulfillment, 'buffer').equals(executionCondition)) return WRONG_CONDITION
    if (Date.now() > Number(expiresAtMs)) return EXPIRED
    if (amount < BigInt(price)) return new Refusal('F04', `the invoice is for ${price}, and ${amount} arrived.`)
    if (this.#claimed.has(invoiceId)) return BEING_PAID

    const key = `${PAID_PREFIX}${expiresAtMs}:${invoiceId}`
    const release = (): void => void this.#claimed.delete(invoiceId)
    this.#claimed.add(invoiceId)
    const isPaid = await this.store.get(key).then(Boolean, (error: unknown) => {
      release()
      throw error
    })
    if (!isPaid) return { invoiceId, fulfillment, release, markPaid: () => this.store.put(key, amount.toString()) }
    release()
    return PAID
  }

  /** Forgets paid invoices that had expired by then, and so cannot be paid again anyway. */
  async sweep(beforeMs: number): Promise<void> {
    for (let count = SWEEP_BATCH; count === SWEEP_BATCH;) {
      const old = await this.store.range({
        prefix: PAID_PREFIX,
        after: `${PAID_PREFIX}${beforeMs}`,
        reverse: true,
        limit: SWEEP_BATCH,
      })
      if (old.length > 0) await this.store.batch(old.map(([key]) => [key, undefined]))
      count = old.length
    }
  }

  #preimageFor(destination: string): Buffer {
    if (this.#secret === undefined) throw new Error('start the node before creating an invoice.')
    return createHmac('sha256', this.#secret).update(destination).digest()
  }
}
