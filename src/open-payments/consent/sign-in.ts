import { type Records, Table } from '../../ledger/records.js'
import type { Passwords } from '../../wallets/passwords.js'
import type { Wallet } from '../../wallets/wallet.js'

const FREE_ATTEMPTS = 5
const FIRST_WAIT_MS = 30_000
const LONGEST_WAIT_MS = 900_000
const MAX_WAITING = 32

/** By wallet, since anyone can start any number of grants for one. */
const ATTEMPTS = new Table<{ count: number; notBeforeMs: number }>('!sign-in:')

/** Checks an owner's password, ever more rarely while it is wrong. */
export class SignIn {
  #waiting = 0

  constructor(
    private readonly records: Records,
    private readonly passwords: Passwords,
  ) {}

  /** A number is how many milliseconds to wait before another attempt. */
  async attempt({ name, passwordHash }: Wallet, password: string): Promise<'right' | 'wrong' | number> {
    if (passwordHash === undefined) return 'wrong'
    if (this.#waiting >= MAX_WAITING) return FIRST_WAIT_MS
    this.#waiting++
    try {
      const waitMs = await this.#countAttempt(name)
      if (waitMs > 0) return waitMs
      if (!(await this.passwords.matches(password, passwordHash))) return 'wrong'
      await this.records.transact((transaction) => transaction.delete(ATTEMPTS, name))
      return 'right'
    } finally {
      this.#waiting--
    }
  }

  /** Before the check, so that attempts at one moment all count. */
  #countAttempt(name: string): Promise<number> {
    return this.records.transact((transaction) => {
      const { count, notBeforeMs } = transaction.get(ATTEMPTS, name) ?? { count: 0, notBeforeMs: 0 }
      const nowMs = Date.now()
      if (nowMs < notBeforeMs) return notBeforeMs - nowMs
      const excess = count + 1 - FREE_ATTEMPTS
      const nextMs = excess < 0 ? 0 : nowMs + Math.min(FIRST_WAIT_MS * 2 ** excess, LONGEST_WAIT_MS)
      transaction.put(ATTEMPTS, name, { count: count + 1, notBeforeMs: nextMs })
      return 0
    })
  }
}
