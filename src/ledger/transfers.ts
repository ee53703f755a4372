import type { Awaitable } from '../kit/awaitable.js'
import type { Deadlines } from '../kit/deadlines.js'
import type { Prepare } from '../kit/prepare.js'
import { EXCEEDED_MAXIMUM_BALANCE, PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import type { Reply } from '../kit/reply.js'
import type { Book } from './book.js'
import type { GroupCommit } from './group-commit.js'
import type { Spender } from './ledger.js'
import { WriteWaiters } from './write-waiters.js'

const BELOW_MINIMUM = new Refusal('T04', 'insufficient liquidity with the next hop.')
const STORE_FAILING = new Refusal('T00', 'the connector cannot store its books.')
const NOT_HELD = new Refusal('F00', 'the packet was fulfilled before it reached the books.')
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
    private readonly commit: GroupCommit,
    private readonly deadlines: Deadlines,
  ) {
    this.#charges = new WriteWaiters(deadlines, (charge, isInTime) => this.#endCharge(charge, isInTime))
  }

  holdIncoming(book: Book, prepare: Prepare): Refusal | undefined {
    const transfer = transferOf(prepare)
    if (transfer.isFinished || transfer.source !== undefined) return ALREADY_HELD
    if (this.commit.failure !== undefined) return STORE_FAILING
    if (!book.canRiseBy(prepare.amount)) return EXCEEDED_MAXIMUM_BALANCE

    book.pendingIncoming += prepare.amount
    transfer.source = book
    transfer.sourceAmount = prepare.amount
    return undefined
  }

  holdOutgoing(book: Book, prepare: Prepare): Refusal | undefined {
    const transfer = transferOf(prepare)
    if (transfer.isFinished || transfer.destination !== undefined) return ALREADY_HELD
    if (this.commit.failure !== undefined) return STORE_FAILING
    if (!book.canFallBy(prepare.amount)) return BELOW_MINIMUM

    book.pendingOutgoing += prepare.amount
    transfer.destination = book
    transfer.destinationAmount = prepare.amount
    transfer.outgoing = 'held'
    return undefined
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

    const isOwed = this.#bookOutgoing(transfer)
    if (source !== undefined) source.pendingIncoming -= sourceAmount
    if (spender !== undefined) return this.#finishSpending(transfer, spender, prepare.amount, reply)
    if (reply.kind !== 'fulfill') return reply
    if (source !== undefined) return this.#charge(source, sourceAmount, prepare.expiresAtMs, reply)
    return isOwed
      ? this.deadlines.race<Reply>(
          this.commit.stored().then(() => reply),
          prepare.expiresAtMs,
          PACKET_EXPIRED,
        )
      : reply
  }

  #bookOutgoing(transfer: Transfer): boolean {
    const { destination, destinationAmount } = transfer
    if (destination === undefined || transfer.outgoing !== 'owed') return false

    transfer.outgoing = 'booked'
    destination.pendingOutgoing -= destinationAmount
    this.#move(destination, -destinationAmount)
    transfer.onCollected?.()
    return true
  }

  #finishSpending({ source, destination }: Transfer, spender: Spender, amount: bigint, reply: Reply): Awaitable<Reply> {
    if (reply.kind !== 'fulfill' || source === undefined) {
      const refused = reply.kind === 'fulfill' ? NOT_HELD : reply
      spender(refused, destination !== undefined)
      return refused
    }
    this.#move(source, amount)
    spender(reply, true)
    return this.commit.stored().then(() => reply)
  }

  /** Charges the sender, and takes that back if the packet expires before we may tell it so. */
  #charge(book: Book, amount: bigint, expiresAtMs: number, fulfill: Reply): Promise<Reply> {
    this.#move(book, amount)
    book.revocable += amount
    return new Promise((answer) =>
      this.#charges.add(this.commit.stored(), { book, amount, expiresAtMs, fulfill, answer }),
    )
  }

  #endCharge({ book, amount, fulfill, answer }: Charge, isInTime: boolean): void {
    book.revocable -= amount
    if (!isInTime) this.#move(book, -amount)
    answer(isInTime ? fulfill : PACKET_EXPIRED)
  }

  #move(book: Book, amount: bigint): void {
    book.balance += amount
    book.position.exchange += amount
    this.commit.addRow(book)
    this.commit.addRow(book.position)
  }
}
