import { describeError, propertyOf } from '../../src/kit/index.js'
import type MiniAccountsPlugin from '../btp/mini-accounts.js'
import { askForDetails } from './details-protocol.js'
import type { RoleParts } from './role.js'
import type { Payout, UserBooks } from './user-books.js'

export interface PayoutTerms {
  readonly settleThreshold?: bigint | undefined
  readonly settleTo: bigint
}

/** Pays each user what its own balance says, at the details that its own connection gives. */
export class Payouts {
  /** The users being paid, and whether to look at their balance again afterwards. */
  readonly #underWay = new Map<string, boolean>()

  constructor(
    private readonly parts: RoleParts,
    private readonly terms: PayoutTerms,
    private readonly books: UserBooks,
    private readonly link: MiniAccountsPlugin,
  ) {}

  consider(userId: string): void {
    const isIdle = !this.#underWay.has(userId)
    this.#underWay.set(userId, true)
    if (isIdle) this.#work(userId).catch(() => this.#underWay.delete(userId))
  }

  /** Records the operator's finding on a payout that may or may not have gone out. */
  async resolve(userId: string, wasSent: boolean): Promise<void> {
    await this.books.change(userId, (user) => {
      if (!user.payout?.isInDoubt || this.#underWay.has(userId)) throw new Error('no payout to this user is in doubt.')
      user.payout = wasSent ? undefined : { ...user.payout, isInDoubt: false }
    })
    this.consider(userId)
  }

  async #work(userId: string): Promise<void> {
    while (this.#underWay.get(userId)) {
      this.#underWay.set(userId, false)
      await this.parts.lifetime.insist(`pay the user ${userId}`, async () => {
        if (!this.link.hasClient(userId)) return
        const payout = await this.books.payout(userId, (balance) => this.#dueAt(balance))
        if (payout === undefined || payout.isInDoubt) return
        await this.#pay(userId, payout)
        this.#underWay.set(userId, true)
      })
    }
    this.#underWay.delete(userId)
  }

  #dueAt(balance: bigint): bigint {
    const { settleThreshold, settleTo } = this.terms
    const { units } = this.parts
    if (settleThreshold === undefined || balance >= settleThreshold * units.account) return 0n
    const due = settleTo * units.account - balance
    return due - (due % units.ledger)
  }

  async #pay(userId: string, payout: Payout): Promise<void> {
    const { pay, paysOncePerId, units, services } = this.parts
    const note = (state: Payout | undefined): Promise<void> =>
      this.books.change(userId, (user) => (user.payout = state))

    const details = await askForDetails((request) => this.link.sendMessage(userId, request))
    if (!paysOncePerId) await note({ ...payout, isInDoubt: true })
    try {
      await pay(details, BigInt(payout.amount) / units.ledger, payout.id)
    } catch (error) {
      if (paysOncePerId) throw error
      if (propertyOf(error, 'isNotSent') === true) await note(payout)
      else services.log.error('the outcome of a payout is unknown. userId=%s reason=%s', userId, describeError(error))
      throw error
    }
    await note(undefined)
  }
}
