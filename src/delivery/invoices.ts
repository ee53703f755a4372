import { createHmac, randomBytes } from 'node:crypto'
import type { Cluster } from '../core/cluster.js'
import type { Awaitable } from '../kit/awaitable.js'
import type { Deadlines } from '../kit/deadlines.js'
import type { Handler, Step } from '../kit/middleware.js'
import type { Prepare } from '../kit/prepare.js'
import { PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import type { Reply } from '../kit/reply.js'
import type { Store, StoreEntry } from '../kit/store.js'
import { hasStoredSecret, secretKey, storedSecret } from '../kit/stored-secret.js'
import type { Ledger } from '../ledger/ledger.js'
import { conditionOf } from './conditions.js'
import { InvoiceClaim } from './invoice-claim.js'

export const INVOICE_SECRET_KEY = secretKey('invoices')
const PAID_PREFIX = '!invoice:'
const SWEEP_BATCH = 1000

/** The address holds the terms, and the preimage is made from the address, so an unpaid invoice needs no record. */
const TERMS = /\.invoice~([\w-]{22})~(\d{1,20})~(\d{13})$/

const WRONG_CONDITION = new Refusal('F05', 'this is not the condition of that invoice.')
const EXPIRED = new Refusal('F06', 'the invoice has expired.')
const PAID = new Refusal('F06', 'the invoice has been paid.')
const BEING_PAID = new Refusal('T99', 'another packet is paying the invoice.')
const UNKNOWN_IF_PAID = new Refusal('T00', 'the connector cannot read its invoices.')
const REFUSAL_IF = { taken: undefined, paid: PAID, 'being paid': BEING_PAID }

export interface Invoice {
  readonly id: string
  readonly destination: string
  readonly amount: bigint
  readonly condition: Buffer
  /** The same as `condition`, under the name that `sendPacket` takes. */
  readonly executionCondition: Buffer
  readonly expiresAt: Date
}

/** What an address of ours says, once the packet's condition has proved that we wrote it. */
interface Terms {
  readonly id: string
  readonly amount: bigint
  readonly expiresAtMs: number
  readonly fulfillment: Buffer
}

export interface InvoiceParts {
  readonly cluster: Cluster
  readonly deadlines: Deadlines
  /** Whether packets are booked at all. */
  readonly isTracking: boolean
  readonly ledger: Ledger
  readonly store: Store
}

/** Payments whose preimage only this node knows. Each can be paid once, with no less than its amount. */
export class Invoices {
  #secret: Buffer | undefined
  /** The ids that a packet is paying, until it has failed or its payment is stored. */
  readonly #claimed = new Set<string>()

  constructor(
    private readonly accountId: string,
    private readonly parts: InvoiceParts,
  ) {}

  async open(): Promise<void> {
    this.#secret = await storedSecret(this.parts.store, 'invoices')
  }

  wereEverOpen(): Promise<boolean> {
    return hasStoredSecret(this.parts.store, 'invoices')
  }

  create(address: string, amount: bigint, expiresAtMs: number): Invoice {
    const id = randomBytes(16).toString('base64url')
    const destination = `${address}.invoice~${id}~${amount}~${expiresAtMs}`
    const condition = conditionOf(this.#preimageFor(destination))
    return { id, destination, amount, condition, executionCondition: condition, expiresAt: new Date(expiresAtMs) }
  }

  /** Gives `undefined` if the packet is for no invoice. */
  termsOf({ destination, executionCondition }: Prepare): Terms | Refusal | undefined {
    const [, id, amount = '', expiresAtMs] = TERMS.exec(destination) ?? []
    if (id === undefined) return undefined

    const fulfillment = this.#preimageFor(destination)
    if (!conditionOf(fulfillment).equals(executionCondition)) return WRONG_CONDITION
    return { id, amount: BigInt(amount), expiresAtMs: Number(expiresAtMs), fulfillment }
  }

  /** A step of the app's outgoing pipeline, which lets through one packet at a time for an invoice that is unpaid. */
  readonly guard: Step<Prepare, Reply> = (prepare, next): Awaitable<Reply> => {
    const terms = this.termsOf(prepare)
    if (terms === undefined) return next(prepare)
    if (terms instanceof Refusal) return terms
    if (Date.now() > terms.expiresAtMs) return EXPIRED
    if (prepare.amount < terms.amount)
      return new Refusal('F04', `the invoice is for ${terms.amount}, and ${prepare.amount} arrived.`)
    return this.#claimed.has(terms.id) ? BEING_PAID : this.#pay(terms, prepare, next)
  }

  /** Forgets paid invoices that had expired by then, and so cannot be paid again anyway. Says if there may be more. */
  async sweep(beforeMs: number): Promise<boolean> {
    const { store } = this.parts
    const range = { prefix: PAID_PREFIX, after: `${PAID_PREFIX}${beforeMs}`, reverse: true, limit: SWEEP_BATCH }
    const old = await store.range(range)
    if (old.length > 0) await store.batch(old.map(([key]) => [key, undefined]))
    return old.length === SWEEP_BATCH
  }

  async #pay({ id, expiresAtMs }: Terms, prepare: Prepare, next: Handler<Prepare, Reply>): Promise<Reply> {
    const { cluster, deadlines, isTracking, ledger, store } = this.parts
    const key = `${PAID_PREFIX}${expiresAtMs}:${id}`
    // Until then its sender can be charged.
    const claim = cluster.isShared ? new InvoiceClaim(ledger.records, key, prepare.origin.expiresAtMs) : undefined
    let stored = Promise.resolve()
    this.#claimed.add(id)
    try {
      const standing = claim?.take() ?? store.get(key).then((paid) => (paid === undefined ? 'taken' : 'paid'))
      const lookUp = standing.then(
        (found) => REFUSAL_IF[found],
        () => UNKNOWN_IF_PAID,
      )
      const refusal = await deadlines.race(lookUp, prepare.expiresAtMs, PACKET_EXPIRED)
      if (refusal !== undefined) return refusal
      const reply = await next(prepare)
      if (reply.kind !== 'fulfill') {
        if (claim !== undefined) await deadlines.race(claim.release(), prepare.expiresAtMs, undefined)
        return reply
      }

      // Not awaited: the gate books the packet in this same turn, so the mark and the money share one write.
      const records: StoreEntry[] = [[key, prepare.amount.toString()]]
      if (claim !== undefined) records.push([claim.key, undefined])
      stored = ledger.post({ accountId: this.accountId, against: 'adjustment', amount: 0n, records })
      if (isTracking) return reply
      return await deadlines.race<Reply>(
        stored.then(() => reply),
        prepare.expiresAtMs,
        PACKET_EXPIRED,
      )
    } finally {
      // If the mark cannot be stored, the claim stays in its place.
      stored.then(
        () => this.#claimed.delete(id),
        () => undefined,
      )
    }
  }

  #preimageFor(destination: string): Buffer {
    if (this.#secret === undefined) throw new Error('the invoices are not open yet.')
    return createHmac('sha256', this.#secret).update(destination).digest()
  }
}
