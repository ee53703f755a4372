import { randomUUID } from 'node:crypto'
import { RAW, type Records } from '../ledger/records.js'

/** For instances whose clocks differ. */
const MARGIN_MS = 1000

/** One packet's sole right to pay an invoice, among the instances of a cluster. It lapses with the packet. */
export class InvoiceClaim {
  /** Beside the mark of payment, so that the same sweep removes it. */
  readonly key: string
  readonly #text: string

  constructor(
    private readonly records: Records,
    private readonly paidKey: string,
    packetExpiresAtMs: number,
  ) {
    this.key = `${paidKey}:claim`
    this.#text = `${packetExpiresAtMs + MARGIN_MS} ${randomUUID()}`
  }

  take(): Promise<'taken' | 'paid' | 'being paid'> {
    return this.records.transact((transaction) => {
      if (transaction.get(RAW, this.paidKey) !== undefined) return 'paid'
      if (Date.now() < parseInt(transaction.get<string>(RAW, this.key) ?? '0')) return 'being paid'
      transaction.put(RAW, this.key, this.#text)
      return 'taken'
    })
  }

  /** Never rejects: a claim that stays will lapse. */
  async release(): Promise<void> {
    await this.records
      .transact((transaction) => {
        if (transaction.get(RAW, this.key) === this.#text) transaction.delete(RAW, this.key)
      })
      .catch(() => undefined)
  }
}
