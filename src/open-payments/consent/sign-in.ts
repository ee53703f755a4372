import { Quota } from '../../kit/quota.js'
import { type Records, Table } from '../../ledger/records.js'
import type { Passwords } from '../../wallets/passwords.js'
import type { Wallet } from '../../wallets/wallet.js'
import { hashOf, matchesHash } from '../auth/grants.js'

const FREE_ATTEMPTS = 5
const FIRST_WAIT_MS = 30_000
const LONGEST_WAIT_MS = 900_000
const MAX_WAITING = 32
const FORGET_AFTER_MS = 86_400_000

interface Attempts {
  readonly count: number
  readonly lastAtMs: number
  /** Tells which password they were made on, so that a new one starts afresh. */
  readonly against: string
}

/** By wallet, since anyone can start any number of grants for one. */
const ATTEMPTS = new Table<Attempts>('!sign-in:')

const waitAfter = (count: number): number =>
  count < FREE_ATTEMPTS ? 0 : Math.min(FIRST_WAIT_MS * 2 ** (count - FREE_ATTEMPTS), LONGEST_WAIT_MS)

/**
 * What a browser keeps once it has signed in. It opens nothing, but the attempts that show it are counted apart, so
 * that a stranger who guesses cannot lock the owner out.
 */
export const browserMark = ({ passwordHash = '' }: Wallet): string => hashOf(`browser ${passwordHash}`)

/** Checks an owner's password, ever more rarely while it is wrong. */
export class SignIn {
  /** Known browsers have places of their own, which guessers at other wallets cannot take. */
  readonly #waiting = new Quota(Infinity, MAX_WAITING)

  constructor(
    private readonly records: Records,
    private readonly passwords: Passwords,
  ) {}

  /** A number is how many milliseconds to wait before another attempt. */
  async attempt(wallet: Wallet, password: string, mark: string): Promise<'right' | 'wrong' | number> {
    const { name, passwordHash } = wallet
    if (passwordHash === undefined) return 'wrong'
    const isKnown = matchesHash(mark, hashOf(browserMark(wallet)))
    const release = this.#waiting.take(isKnown ? 'known' : 'new')
    if (release === undefined) return FIRST_WAIT_MS
    const counter = isKnown ? `${name}:known` : name
    try {
      const waitMs = await this.#countAttempt(counter, hashOf(passwordHash))
      if (waitMs > 0) return waitMs
      if (!(await this.passwords.matches(password, passwordHash))) return 'wrong'
      await this.records.transact((transaction) => transaction.delete(ATTEMPTS, counter))
      return 'right'
    } finally {
      release()
    }
  }

  /** Before the check, so that attempts at one moment all count. */
  #countAttempt(counter: string, against: string): Promise<number> {
    return this.records.transact((transaction) => {
      const [stored, nowMs] = [transaction.get(ATTEMPTS, counter), Date.now()]
      const stillCounts = stored?.against === against && nowMs - stored.lastAtMs < FORGET_AFTER_MS
      const { count, lastAtMs } = stillCounts ? stored : { count: 0, lastAtMs: 0 }
      const waitMs = lastAtMs + waitAfter(count) - nowMs
      if (count >= FREE_ATTEMPTS && waitMs > 0) return waitMs
      transaction.put(ATTEMPTS, counter, { count: count + 1, lastAtMs: nowMs, against })
      return 0
    })
  }
}
