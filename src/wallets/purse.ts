import type { Account } from '../core/account.js'
import type { Gate } from '../core/gate.js'
import { greatest } from '../kit/amount.js'
import { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { Reject, type Reply } from '../kit/reply.js'
import type { Desk, Transaction } from '../ledger/records.js'
import { type Payment, paymentIn, PAYMENTS, recordSent } from './payment.js'
import { readStreamHeader } from './stream/packet.js'

const OVERSPENT = new Refusal('F00', 'the packet is larger than what is left of the payment.')

/** What a link or a connector answers when it has lost track of a packet, as opposed to having turned it down. */
const leavesDoubt = ({ code, message }: Reject | Refusal): boolean =>
  code === 'T00' || code === 'T01' || code === 'R00' || (code === 'F02' && message.startsWith('failed to send packet'))

export interface PurseParts {
  readonly gate: Gate
  readonly pool: Account
  /** Has the payment and its wallet at hand. */
  readonly desk: Desk
  readonly owned: (transaction: Transaction, id: string) => Payment
  readonly sharedSecret: Buffer
  /** Whether the receiver is one of our wallets, and so is credited in the very write that charges this one. */
  readonly isLocal: boolean
}

/** Lets one payment's packets spend its reservation and no more, and books each with the wallet. */
export class Purse {
  #inFlight = 0n
  readonly #outstanding = new Set<Promise<unknown>>()

  constructor(
    private readonly paymentId: string,
    private readonly parts: PurseParts,
  ) {}

  get payment(): Payment {
    return this.parts.desk.apply((transaction) => paymentIn(transaction, this.paymentId))
  }

  get inFlight(): bigint {
    return this.#inFlight
  }

  /** Whether some packet has ended without our knowing if it arrived. */
  get isInDoubt(): boolean {
    return !this.parts.isLocal && this.payment.unconfirmed > this.#inFlight
  }

  spend(packet: Buffer): Promise<Buffer> {
    const reply = this.#spend(packet)
    const ended: Promise<unknown> = reply.catch(() => undefined).then(() => this.#outstanding.delete(ended))
    this.#outstanding.add(ended)
    return reply
  }

  /** A STREAM sender stops waiting at a packet's expiry, but the reservation has to outlast every packet. */
  async settled(): Promise<void> {
    await Promise.all(this.#outstanding)
  }

  async #spend(packet: Buffer): Promise<Buffer> {
    const { gate, pool, isLocal } = this.parts
    const prepare = Prepare.parse(packet)
    if (prepare.kind === 'refusal') return Reject.from(prepare, '').bytes
    const { amount, sent } = this.payment
    if (sent + this.#inFlight + prepare.amount > amount) return Reject.from(OVERSPENT, '').bytes

    this.#inFlight += prepare.amount
    if (!isLocal) await this.#writeAhead(prepare)

    let hasEnded = false
    const end = (reply: Reply, wasForwarded: boolean): void => {
      if (hasEnded) return
      hasEnded = true
      this.#end(prepare, reply, wasForwarded)
    }
    try {
      return await gate.receive(pool, packet, end)
    } finally {
      // The gate may have turned it away before the ledger heard of it.
      end(OVERSPENT, false)
    }
  }

  async #writeAhead({ amount, expiresAtMs }: Prepare): Promise<void> {
    try {
      await this.parts.desk.transact((transaction) => {
        const payment = this.parts.owned(transaction, this.paymentId)
        payment.unconfirmed += amount
        payment.unconfirmedUntilMs = Math.max(payment.unconfirmedUntilMs, expiresAtMs)
        transaction.put(PAYMENTS, payment.id, payment)
      })
    } catch (error) {
      this.#inFlight -= amount
      throw error
    }
  }

  #end(prepare: Prepare, reply: Reply, wasForwarded: boolean): void {
    const { desk, sharedSecret, isLocal } = this.parts
    this.#inFlight -= prepare.amount
    const request = readStreamHeader(sharedSecret, prepare.data)
    const response = readStreamHeader(sharedSecret, reply.data)
    const arrived = response?.sequence === request?.sequence ? response?.amount : undefined
    if (reply.kind !== 'fulfill' && wasForwarded && arrived === undefined && leavesDoubt(reply)) return

    desk.apply((transaction) => {
      const payment = this.parts.owned(transaction, this.paymentId)
      if (!isLocal) payment.unconfirmed -= prepare.amount
      if (reply.kind !== 'fulfill') return transaction.put(PAYMENTS, payment.id, payment)
      // A receiver that fulfils has vouched for the minimum, whatever it says besides.
      recordSent(transaction, payment, prepare.amount, greatest(arrived ?? 0n, request?.amount ?? 0n))
    })
  }
}
