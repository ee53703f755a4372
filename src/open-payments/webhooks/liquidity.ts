import type { Logger } from '../../kit/logger.js'
import type { Ledger } from '../../ledger/ledger.js'
import { Table } from '../../ledger/records.js'
import { amountOf } from '../api.js'
import type { Events } from './events.js'

const REPORTED = new Table<0>('!liquidity-low:')

/** Reports an account once when what can still be sent to it falls below its threshold, and again after it has recovered. */
export class LiquidityWatch {
  readonly #wasLow = new Map<string, boolean>()

  constructor(
    private readonly thresholds: Readonly<Record<string, string>>,
    private readonly ledger: Ledger,
    private readonly events: Events,
  ) {}

  /** Only a warning, since the account may be added later. */
  warnOfUnwatched(log: Logger): void {
    for (const accountId of Object.keys(this.thresholds)) {
      if (this.ledger.statement(accountId)?.minimum === undefined)
        log.warn('a liquidity threshold needs an account with a minimum balance. accountId=%s', accountId)
    }
  }

  /** Another instance may have reported since we last looked. */
  forget(): void {
    this.#wasLow.clear()
  }

  /** Goes by the books rather than by each packet, so it costs the packet path nothing and survives a crash. */
  async check(): Promise<false> {
    for (const [accountId, text] of Object.entries(this.thresholds)) {
      const statement = this.ledger.statement(accountId)
      if (statement?.minimum === undefined) continue
      const [liquidity, threshold] = [statement.balance - statement.minimum, BigInt(text)]
      const isLow = liquidity < threshold
      if (isLow === this.#wasLow.get(accountId)) continue

      await this.ledger.records.transact((transaction) => {
        if (isLow === (transaction.get(REPORTED, accountId) !== undefined)) return
        if (isLow) {
          transaction.put(REPORTED, accountId, 0)
          this.events.add(transaction, 'peer.liquidity_low', {
            id: accountId,
            liquidity: amountOf(liquidity, statement),
            threshold: amountOf(threshold, statement),
          })
        } else transaction.delete(REPORTED, accountId)
      })
      this.#wasLow.set(accountId, isLow)
    }
    return false
  }
}
