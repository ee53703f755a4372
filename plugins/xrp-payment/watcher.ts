import type { AccountTxTransaction } from 'xrpl'
import { type PluginServices, Turns } from '../../src/kit/index.js'
import type { Lifetime } from '../payment/lifetime.js'
import { Shelf } from '../payment/shelf.js'
import type { XrplConnection } from './connection.js'
import { resultOf, searchableSpan, type Span, transactionsIn } from './history.js'

export interface Progress {
  /** The first ledger that has not been looked at. */
  readonly nextLedger: number
  /** Earlier ledgers that no server has had yet. */
  readonly unreadLedgers: readonly Span[]
}

export interface Arrival {
  readonly hash: string
  readonly tag: number
  readonly drops: string
}

function arrivalIn(entry: AccountTxTransaction, address: string): Arrival | undefined {
  const { tx_json: transaction, meta, hash } = entry
  if (transaction === undefined || hash === undefined) throw new Error('the server does not speak API version 2.')
  if (transaction.TransactionType !== 'Payment' || transaction.Destination !== address) return undefined
  if (resultOf(entry) !== 'tesSUCCESS' || typeof meta !== 'object') return undefined
  // A partial payment delivers less than its face amount. XRP is a string of drops, and any token is an object.
  const drops = meta.delivered_amount
  const tag = transaction.DestinationTag
  return typeof drops === 'string' && /^\d+$/.test(drops) && tag !== undefined ? { hash, tag, drops } : undefined
}

/** Finds payments to us. It reads the validated history from where it left off, so catching up is no special case. */
export class Watcher {
  readonly #progress: Shelf<Progress>
  readonly #turns = new Turns()
  #isReadDue = false

  /** `onArrival` resolves once the payment is stored, and may be given one again. */
  constructor(
    private readonly address: string,
    private readonly connection: XrplConnection,
    private readonly services: PluginServices,
    private readonly lifetime: Lifetime,
    private readonly onArrival: (arrival: Arrival) => Promise<void>,
  ) {
    this.#progress = new Shelf(services, lifetime, `xrp-progress:${address}`)
    connection.onLedger(() => this.#readSoon())
  }

  progress(): Promise<Progress | undefined> {
    return this.#progress.get()
  }

  /** Makes sure that every payment from now on will be found. */
  async begin(): Promise<void> {
    if ((await this.progress()) === undefined) await this.#turns.take('', () => this.#read())
  }

  #readSoon(): void {
    if (this.#isReadDue) return
    this.#isReadDue = true
    const read = (): Promise<void> => {
      this.#isReadDue = false
      return this.lifetime.insist('read the XRP Ledger', async () => {
        if (this.connection.isConnected) await this.#read()
      })
    }
    this.#turns.take('', read).catch(() => undefined)
  }

  async #read(): Promise<void> {
    const { client } = this.connection
    const [oldest, latest] = await searchableSpan(client, this.address)
    const { nextLedger, unreadLedgers } = (await this.progress()) ?? { nextLedger: latest, unreadLedgers: [] }
    if (latest < nextLedger - 1)
      throw new Error(`the server is behind: ledger ${nextLedger - 1} has been read already.`)
    if (oldest > nextLedger) {
      const complaint = 'the server lacks ledgers %d to %d. Payments in them are credited once a server has them.'
      this.services.log.error(complaint, nextLedger, oldest - 1)
    }

    const stillUnread: Span[] = []
    for (const [first, last] of [...unreadLedgers, [nextLedger, latest] as const]) {
      if (first < oldest) stillUnread.push([first, Math.min(last, oldest - 1)])
      const from = Math.max(first, oldest)
      if (from > last) continue
      for await (const entry of transactionsIn(client, this.address, [from, last])) {
        const arrival = arrivalIn(entry, this.address)
        if (arrival !== undefined) await this.onArrival(arrival)
      }
    }
    await this.#progress.put({ nextLedger: latest + 1, unreadLedgers: stillUnread })
  }
}
