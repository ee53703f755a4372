import { hash } from 'node:crypto'
import {
  type DataHandler,
  defineValue,
  EXCEEDED_MAXIMUM_BALANCE,
  InvalidOptionsError,
  option,
  parseOptions,
  parseReply,
  Prepare,
  readWholeNumber,
  Refusal,
  Reject,
} from '../../src/kit/index.js'
import MiniAccountsPlugin, { OPTIONS } from '../btp/mini-accounts.js'
import { answerWithDetails } from './details-protocol.js'
import type { Receipt } from './inbox.js'
import { Payouts } from './payouts.js'
import { notSent, pick, type Role, type RoleParts } from './role.js'
import { UserBooks } from './user-books.js'

/** A Fulfill must still be in time when the connector sees it, or the user would be paid and we would not. */
const EXPIRY_MARGIN_MS = 50
/** They wait for the store before the connector sees them, so `maxPacketsInFlight` does not count them. */
const MAX_WAITING_PACKETS_OF_USER = 1024
const USER_ID = /^[\w-]{43}$/

const TOO_LATE = new Refusal('R00', 'the user did not answer in time.').toError()
const BUSY = new Refusal('T03', 'too many packets in flight.')
const WRONG_FULFILLMENT = new Refusal('F05', 'the fulfillment does not match the condition.').toError()

const amount = defineValue({ kind: 'text', label: 'amount', expected: 'a whole number', read: readWholeNumber })

export const TERMS = {
  maxBalance: amount.default(0n),
  settleThreshold: amount.optional(),
  settleTo: amount.default(0n),
}

const ADMIN_REQUEST = option.object({ userId: option.text(), outcome: option.choice(['sent', 'not-sent']).optional() })

/** Many users on one account, each with a balance of its own. Anyone may connect, so nobody gets credit by default. */
export class ServerRole implements Role {
  readonly link: MiniAccountsPlugin
  readonly #books: UserBooks
  readonly #payouts: Payouts
  readonly #maxBalance: bigint
  readonly #waiting = new Map<string, number>()

  constructor(
    options: object,
    private readonly parts: RoleParts,
  ) {
    const { services, lifetime, units, detailsFor } = parts
    const terms = parseOptions(option.object(TERMS), pick(options, TERMS))
    if (terms.settleTo > 0n)
      throw new InvalidOptionsError([{ path: ['settleTo'], message: 'must not be above 0: anyone could collect it.' }])

    this.#maxBalance = terms.maxBalance * units.account
    this.#books = new UserBooks(services.store, lifetime)
    this.link = new MiniAccountsPlugin(pick(options, OPTIONS), services, {
      onConnect: (userId) => this.#payouts.consider(userId),
      onMessage: (userId, request) => answerWithDetails(request, () => detailsFor(userId)),
      fromClient: (userId, packet, next) => this.#charge(userId, packet, next),
      toClient: (userId, packet, next) => this.#deliver(userId, packet, next),
    })
    this.#payouts = new Payouts(parts, terms, this.#books, this.link)
  }

  isUser(userId: string): Promise<boolean> {
    return Promise.resolve(USER_ID.test(userId))
  }

  credit({ id, userId, amount }: Receipt): Promise<void> {
    return this.#books.change(userId, (user) => {
      if (user.lastReceiptId !== id) user.balance -= BigInt(amount) * this.parts.units.ledger
      user.lastReceiptId = id
    })
  }

  sendMoney(): Promise<void> {
    return Promise.reject(notSent("a server pays each user by itself: set settleThreshold in the plugin's options."))
  }

  async administer(request: object): Promise<object> {
    const { userId, outcome } = parseOptions(ADMIN_REQUEST, request)
    if (outcome !== undefined) await this.#payouts.resolve(userId, outcome === 'sent')
    const { balance, payout } = await this.#books.read(userId)
    return { balance: balance.toString(), payout }
  }

  async #charge(userId: string, packet: Buffer, next: DataHandler): Promise<Buffer> {
    const prepare = Prepare.parse(packet)
    if (prepare.kind !== 'prepare') throw prepare.toError()
    if (prepare.amount === 0n) return next(packet)

    const amount = prepare.amount * this.parts.units.account
    if (this.#waiting.get(userId) === MAX_WAITING_PACKETS_OF_USER) return this.#reject(BUSY)
    this.#countWaiting(userId, 1)
    if (!(await this.#books.holdWithin(userId, amount, this.#maxBalance).finally(() => this.#countWaiting(userId, -1))))
      return this.#reject(EXCEEDED_MAXIMUM_BALANCE)
    try {
      const reply = await next(packet)
      if (parseReply(reply).kind === 'fulfill') await this.#books.change(userId, (user) => (user.balance += amount))
      return reply
    } finally {
      this.#books.release(userId, amount)
    }
  }

  #countWaiting(userId: string, change: number): void {
    const count = (this.#waiting.get(userId) ?? 0) + change
    if (count === 0) this.#waiting.delete(userId)
    else this.#waiting.set(userId, count)
  }

  #reject(refusal: Refusal): Buffer {
    return Reject.from(refusal, this.parts.services.ownAddress() || 'peer').bytes
  }

  async #deliver(userId: string, packet: Buffer, next: DataHandler): Promise<Buffer> {
    const prepare = Prepare.parse(packet)
    const answer = await next(packet)
    const reply = parseReply(answer)
    if (prepare.kind !== 'prepare' || prepare.amount === 0n || reply.kind !== 'fulfill') return answer
    if (!hash('sha256', reply.fulfillment, 'buffer').equals(prepare.executionCondition)) throw WRONG_FULFILLMENT

    const isLate = (): boolean => Date.now() > prepare.expiresAtMs - EXPIRY_MARGIN_MS
    if (isLate()) throw TOO_LATE
    const amount = prepare.amount * this.parts.units.account
    this.#books.hold(userId, amount)
    try {
      await this.#books.change(userId, (user) =>
        Object.assign(user, { balance: user.balance - amount, hasEarned: true }),
      )
      if (!isLate()) return answer
      await this.#books.change(userId, (user) => (user.balance += amount))
      throw TOO_LATE
    } finally {
      this.#books.release(userId, amount)
      this.#payouts.consider(userId)
    }
  }
}
