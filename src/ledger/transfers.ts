import type { Awaitable } from '../kit/awaitable.js'
import type { Deadlines } from '../kit/deadlines.js'
import type { Prepare } from '../kit/prepare.js'
import { EXCEEDED_MAXIMUM_BALANCE, PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import type { Reply } from '../kit/reply.js'
import type { Book } from './book.js'
import type { Journal } from './journal.js'
import type { Spender } from './ledger.js'
import { WriteWaiters } from './write-waiters.js'

const BELOW_MINIMUM = new Refusal('T04', 'insufficient liquidity with the next hop.')
const STORE_FAILING = new Refusal('T00', 'the connector cannot store its books.')
const NOT_HELD = new Refusal('F00', 'the packet was fulfilled before it reached the books.')
const OVERTAKEN = new Refusal('T03', 'another instance has changed the payment meanwhile.')
const ALREADY_HELD = new Refusal('F00', 'the packet has already been forwarded or answered.')

/** One packet's holds: one on the account that sent it, one on the account that it goes to. */
class Transfer {
  source: Book | undefined
  sourceAmount = 0n
  destination: Book | undefined
  destinationAmount = 0n
  /** `owed` is fulfilled but still held, so that both sides can be booked together. */
  outgoing: 'held' | 'released' | 'owed' | 'booked' = 'released'
  isFinished = false
  spender: Spender | undefined
  onCollected: (() => void) | undefined
}

/** A sender's side of a fulfilled packet, while it waits to be stored. */
interface Charge {
  readonly book: Book
  readonly amount: bigint
  readonly expiresAtMs: number
  readonly fulfill: Reply
  readonly answer: (reply: Reply) => void
}

function transferOf({ origin }: Prepare): Transfer {
  return origin.transfer instanceof Transfer ? origin.transfer : (origin.transfer = new Transfer())
}

/** Takes packets through the books: hold on both sides, then book both in one write or release them. */
export class Transfers {
  readonly #charges: WriteWaiters<Charge>

  constructor(
    private readonly journal: Journal,
    private readonly deadlines: Deadlines,
  ) {
    this.#charges = new WriteWaiters(deadlines, (charge, isInTime) => this.#endCharge(charge, isInTime))
  }

  holdIncoming(book: Book, prepare: Prepare): Awaitable<Refusal | undefined> {
    const transfer = transferOf(prepare)
    if (transfer.isFinished || transfer.source !== undefined) return ALREADY_HELD
    if (this.journal.failure !== undefined) return STORE_FAILING
    const verdict = this.journal.reserve(book, 'pendingIncoming', prepare.amount, prepare.expiresAtMs)
    return typeof verdict === 'boolean'
      ? this.#takeIncoming(transfer, book, prepare.amount, verdict)
      : verdict.then((isGranted) => this.#takeIncoming(transfer, book, prepare.amount, isGranted))
  }

  holdOutgoing(book: Book, prepare: Prepare): Awaitable<Refusal | undefined> {
    const transfer = transferOf(prepare)
    if (transfer.isFinished || transfer.destination !== undefined) return ALREADY_HELD
    if (this.journal.failure !== undefined) return STORE_FAILING
    const verdict = this.journal.reserve(book, 'pendingOutgoing', prepare.amount, prepare.expiresAtMs)
    return typeof verdict === 'boolean'
      ? this.#takeOutgoing(transfer, book, prepare.amount, verdict)
      : verdict.then((isGranted) => this.#takeOutgoing(transfer, book, prepare.amount, isGranted))
  }

  endOutgoing(prepare: Prepare, isFulfilled: boolean): void {
    const transfer = transferOf(prepare)
    const { destination, destinationAmount, outgoing } = transfer
    if (destination === undefined || outgoing === 'owed' || outgoing === 'booked') return

    if (isFulfilled) {
      // A middleware may have given up on the packet before the next hop fulfilled it. It is owed all the same.
      if (outgoing === 'released') destination.pendingOutgoing += destinationAmount
      transfer.outgoing = 'owed'
      if (transfer.isFinished) this.#bookOutgoing(transfer)
    } else if (outgoing === 'held') {
      destination.pendingOutgoing -= destinationAmount
      transfer.outgoing = 'released'
    }
  }

  spend(prepare: Prepare, spender: Spender): void {
    transferOf(prepare).spender = spender
  }

  collect(prepare: Prepare, amount: bigint, onBooked: () => void): boolean {
    const transfer = transferOf(prepare)
    if (transfer.isFinished || transfer.outgoing !== 'held' || transfer.destination === undefined) return false

    transfer.destination.pendingOutgoing += amount - transfer.destinationAmount
    transfer.destinationAmount = amount
    transfer.outgoing = 'owed'
    transfer.onCollected = onBooked
    return true
  }

  finish(prepare: Prepare, reply: Reply): Awaitable<Reply> {
    const transfer = transferOf(prepare)
    const { source, sourceAmount, spender } = transfer
    transfer.isFinished = true
    if (source !== undefined) source.pendingIncoming -= sourceAmount
    if (spender !== undefined) return this.#finishSpending(transfer, spender, prepare.amount, reply)
    if (transfer.onCollected !== undefined) return this.#finishCollecting(transfer, prepare.expiresAtMs, reply)

    const isOwed = this.#bookOutgoing(transfer)
    if (reply.kind !== 'fulfill') return reply
    if (source !== undefined) return this.#charge(source, sourceAmount, prepare.expiresAtMs, reply)
    if (!isOwed) return reply
    return this.deadlines.race<Reply>(
      this.journal.stored().then(() => reply),
      prepare.expiresAtMs,
      PACKET_EXPIRED,
    )
  }

  #takeIncoming(transfer: Transfer, book: Book, amount: bigint, isGranted: boolean): Refusal | undefined {
    if (!isGranted) return this.journal.failure === undefined ? EXCEEDED_MAXIMUM_BALANCE : STORE_FAILING
    // A middleware may have given up on the packet while the database was deciding.
    if (transfer.isFinished || transfer.source !== undefined) {
      book.pendingIncoming -= amount
      return ALREADY_HELD
    }
    transfer.source = book
    transfer.sourceAmount = amount
    return undefined
  }

  #takeOutgoing(transfer: Transfer, book: Book, amount: bigint, isGranted: boolean): Refusal | undefined {
    if (!isGranted) return this.journal.failure === undefined ? BELOW_MINIMUM : STORE_FAILING
    if (transfer.isFinished || transfer.destination !== undefined) {
      book.pendingOutgoing -= amount
      return ALREADY_HELD
    }
    transfer.destination = book
    transfer.destinationAmount = amount
    transfer.outgoing = 'held'
    return undefined
  }

  #bookOutgoing(transfer: Transfer): boolean {
    const { destination, destinationAmount } = transfer
    if (destination === undefined || transfer.outgoing !== 'owed') return false

    transfer.outgoing = 'booked'
    destination.pendingOutgoing -= destinationAmount
    this.journal.move(destination, -destinationAmount)
    transfer.onCollected?.()
    return true
  }

  #finishSpending(transfer: Transfer, spender: Spender, amount: bigint, reply: Reply): Awaitable<Reply> {
    const { source, destination } = transfer
    const outcome = reply.kind === 'fulfill' && source === undefined ? NOT_HELD : reply
    // A next hop has counted its money, whatever becomes of the payment's records.
    if (transfer.onCollected === undefined) this.#bookOutgoing(transfer)
    const isStored = this.journal.together(() => {
      this.#bookOutgoing(transfer)
      if (outcome.kind === 'fulfill' && source !== undefined) this.journal.move(source, amount)
      spender(outcome, destination !== undefined)
    })
    return outcome.kind === 'fulfill' ? isStored.then((isBooked) => (isBooked ? outcome : OVERTAKEN)) : outcome
  }

  /** Our own Fulfill has not left yet, so the packet can still be refused if its records cannot be kept. */
  async #finishCollecting(transfer: Transfer, expiresAtMs: number, reply: Reply): Promise<Reply> {
    const [source, amount] = [reply.kind === 'fulfill' ? transfer.source : undefined, transfer.sourceAmount]
    if (source !== undefined) source.revocable += amount
    const isStored = this.journal.together(() => {
      this.#bookOutgoing(transfer)
      if (source !== undefined) this.journal.move(source, amount)
    })
    if (reply.kind !== 'fulfill') return reply

    const inTime = isStored.then((isBooked) =>
      !isBooked ? OVERTAKEN : Date.now() > expiresAtMs ? PACKET_EXPIRED : reply,
    )
    const answer = await this.deadlines.race<Reply>(inTime, expiresAtMs, PACKET_EXPIRED)
    void isStored.then((isBooked) => {
      if (source === undefined) return
      source.revocable -= amount
      if (isBooked && answer !== reply) this.journal.move(source, -amount)
    })
    return answer
  }

  /** Charges the sender, and takes that back if the packet expires before we may tell it so. */
  #charge(book: Book, amount: bigint, expiresAtMs: number, fulfill: Reply): Promise<Reply> {
    this.journal.move(book, amount)
    book.revocable += amount
    return new Promise((answer) =>
      this.#charges.add(this.journal.stored(), { book, amount, expiresAtMs, fulfill, answer }),
    )
  }

  #endCharge({ book, amount, fulfill, answer }: Charge, isInTime: boolean): void {
    book.revocable -= amount
    if (!isInTime) this.journal.move(book, -amount)
    answer(isInTime ? fulfill : PACKET_EXPIRED)
  }
}
