import { HttpError } from '../kit/http.js'
import type { Store } from '../kit/store.js'
import { isExpired, type Receipt } from './receipt.js'

const PREFIX = '!receipt:'
const SWEEP_PAGE_SIZE = 500

/** Whom a connection pays. */
export interface Payee {
  readonly spspEndpoint: string
  /** What `spspEndpointsUrl` was asked for, if that is set. */
  readonly id?: string
}

export interface Credit extends Payee {
  /** By how much the receipt exceeds the best earlier one of its stream, in the receiver's units. */
  readonly amount: bigint
}

interface ConnectionRecord {
  readonly payee: Payee
  /** The highest total that was credited, by stream id. */
  readonly totals: Partial<Record<number, string>>
}

const keyOf = (nonce: Buffer): string => PREFIX + nonce.toString('hex')
const nonceOf = (key: string): Buffer => Buffer.from(key.slice(PREFIX.length), 'hex')
const serialize = (record: ConnectionRecord): string => JSON.stringify(record)

/** What has been credited on each connection. The store decides, so that several verifiers can share it. */
export class Credits {
  /** The last in line for each record. Racing each other through the store would take quadratic work. */
  readonly #lines = new Map<string, Promise<unknown>>()

  constructor(private readonly store: Store) {}

  async add(nonce: Buffer, payee: Payee): Promise<void> {
    await this.store.put(keyOf(nonce), serialize({ payee, totals: {} }))
  }

  /** Resolves once the credit is durable. */
  async credit(receipt: Receipt): Promise<Credit> {
    const key = keyOf(receipt.nonce)
    const raise = (): Promise<Credit> => this.#raiseTotal(key, receipt)
    const turn = this.#lines.get(key)?.then(raise, raise) ?? raise()
    this.#lines.set(key, turn)
    try {
      return await turn
    } finally {
      if (this.#lines.get(key) === turn) this.#lines.delete(key)
    }
  }

  /** A receipt without a record is refused, so no clock can make a swept one count again. */
  async sweep(signal: AbortSignal): Promise<void> {
    let after: string | undefined
    while (!signal.aborted) {
      const page = await this.store.range({ prefix: PREFIX, after, limit: SWEEP_PAGE_SIZE })
      const expired = page.map(([key]) => key).filter((key) => isExpired(nonceOf(key)))
      if (expired.length > 0) await this.store.batch(expired.map((key) => [key, undefined]))
      if (expired.length < SWEEP_PAGE_SIZE) return
      after = expired.at(-1)
    }
  }

  async #raiseTotal(key: string, { nonce, streamId, totalReceived }: Receipt): Promise<Credit> {
    for (;;) {
      if (isExpired(nonce)) throw new HttpError(400, 'the receipt is stale.')
      const stored = await this.store.get(key)
      if (stored === undefined) throw new HttpError(400, 'the receipt is for a connection that is not known here.')

      const { payee, totals } = JSON.parse(stored) as ConnectionRecord
      const amount = totalReceived - BigInt(totals[streamId] ?? 0)
      if (amount <= 0n) throw new HttpError(400, 'the receipt adds nothing to those already verified.')

      const raised = serialize({ payee, totals: { ...totals, [streamId]: String(totalReceived) } })
      if (await this.store.batch([[key, raised]], [[key, stored]])) return { amount, ...payee }
    }
  }
}
