import { hash } from 'node:crypto'
import type { Payment, Wallet } from 'xrpl'
import { greatest, least, type PluginServices, Turns } from '../../src/kit/index.js'
import type { Lifetime } from '../payment/lifetime.js'
import { Shelf } from '../payment/shelf.js'
import { refusalIn, type XrplConnection } from './connection.js'
import { resultOf, type Span, transactionsIn } from './history.js'

/** How many ledgers a transaction has in which to be included. */
const LEDGERS_TO_LIVE = 20
/** About an hour. */
const LONGEST_REST_LEDGERS = 1024
/** Transactions name their network only above this. */
const LAST_UNNAMED_NETWORK = 1024
const NEVER_INCLUDED = 'never included'

export interface Payee {
  readonly address: string
  readonly destinationTag?: number | undefined
}

interface Signed {
  readonly blob: string
  readonly hash: string
  readonly sequence: number
  readonly account: string
  /** The only ledgers that can include it. */
  readonly span: Span
}

interface Order {
  /** The one transaction for this order that may be, or may come to be, in a ledger. */
  readonly signed?: Signed
  readonly paidBy?: string
  /** How many were included and failed, each at the cost of its fee. */
  readonly failures: number
  readonly restUntilLedger?: number
}

/** Pays once for each id: a transaction is stored before it is submitted, and replaced only when it is surely dead. */
export class Payer {
  readonly #orders: Shelf<Order>
  readonly #turns = new Turns()

  constructor(
    private readonly wallet: Wallet,
    private readonly maxFeeDrops: bigint,
    private readonly connection: XrplConnection,
    private readonly services: PluginServices,
    lifetime: Lifetime,
  ) {
    this.#orders = new Shelf(services, lifetime, 'xrp-order')
  }

  /** Resolves once a validated ledger has the payment. After a rejection, call it again with the same id. */
  pay(id: string, payee: Payee, drops: string): Promise<void> {
    return this.#turns.take(`order ${id}`, async () => {
      const order = await this.#orders.get(id)
      if (order?.paidBy !== undefined) return
      const signed = order?.signed ?? (await this.#turns.take('sequence', () => this.#begin(id, order, payee, drops)))

      const result = await this.#follow(signed)
      const failures = order?.failures ?? 0
      if (result === 'tesSUCCESS') {
        await this.#orders.put({ failures, paidBy: signed.hash }, id)
        this.services.log.info('paid. drops=%s hash=%s', drops, signed.hash)
        return
      }
      // Another instance may have found that out sooner, and signed the next.
      const strikeOff = (rest: Order): Promise<boolean> => this.#orders.replace({ failures, signed }, rest, id)
      if (result === NEVER_INCLUDED) await strikeOff({ failures })
      else {
        // The payee can make every attempt fail, so the fees must thin out.
        const restUntilLedger =
          (await this.#account('validated')).ledger + Math.min(2 ** failures, LONGEST_REST_LEDGERS)
        await strikeOff({ failures: failures + 1, restUntilLedger })
      }
      this.services.log.warn('a transaction did not pay. result=%s hash=%s', result, signed.hash)
      throw new Error(`the transaction did not pay: ${result}.`)
    })
  }

  async #begin(id: string, order: Order | undefined, payee: Payee, drops: string): Promise<Signed> {
    const { ledger } = await this.#account('validated')
    if (ledger < (order?.restUntilLedger ?? 0)) throw new Error('waiting after a transaction that failed.')
    const fee = await this.#fee()
    const { sequence } = await this.#account('current')
    const { networkId = 0 } = this.connection
    const span = [ledger + 1, ledger + LEDGERS_TO_LIVE] as const
    const payment: Payment = {
      TransactionType: 'Payment',
      Account: this.wallet.address,
      Destination: payee.address,
      ...(payee.destinationTag !== undefined && { DestinationTag: payee.destinationTag }),
      Amount: drops,
      Fee: fee.toString(),
      Sequence: sequence,
      LastLedgerSequence: span[1],
      // Two orders that were alike in all else would be one transaction, and both would count as paid.
      InvoiceID: hash('sha256', id).toUpperCase(),
      ...(networkId > LAST_UNNAMED_NETWORK && { NetworkID: networkId }),
    }
    const { tx_blob: blob, hash: transactionHash } = this.wallet.sign(payment)
    const signed = { blob, hash: transactionHash, sequence, account: this.wallet.address, span }
    if (!(await this.#orders.replace(order, { failures: order?.failures ?? 0, signed }, id)))
      throw new Error('another instance has signed for this payment meanwhile.')
    await this.#submit(signed)
    return signed
  }

  async #follow(signed: Signed): Promise<string> {
    for (;;) {
      const result = await this.#finalResult(signed)
      if (result !== undefined) return result
      await this.connection.nextLedger()
      await this.#submit(signed)
    }
  }

  /** Whatever the server says is provisional: even a transaction that it refuses may be included later. */
  async #submit({ blob, hash }: Signed): Promise<void> {
    const { result } = await this.connection.client.request({ command: 'submit', tx_blob: blob })
    this.services.log.debug('submitted a transaction. hash=%s result=%s', hash, result.engine_result)
  }

  async #finalResult(signed: Signed): Promise<string | undefined> {
    const { client } = this.connection
    const [first, last] = signed.span
    // This comes first, so that the search covers the ledger that it speaks of.
    const { ledger, sequence } = await this.#account('validated', signed.account)
    if (ledger < first) return undefined
    // Inclusion uses up the sequence number, whatever the result.
    if (sequence <= signed.sequence) return ledger >= last ? NEVER_INCLUDED : undefined

    // Either this transaction has used it or another has, and only a search without gaps can tell.
    const searched = [first, Math.min(last, ledger)] as const

    try {
      const range = { min_ledger: searched[0], max_ledger: searched[1] }
      const { result } = await client.request({ command: 'tx', transaction: signed.hash, ...range })
      if (result.validated === true) return resultOf(result)
    } catch (error) {
      if (refusalIn(error).error !== 'txnNotFound') throw error
      if (refusalIn(error).searched_all === true) return NEVER_INCLUDED
    }

    // The server still holds it unvalidated, or would not vouch for its search. This throws if there is a gap.
    for await (const entry of transactionsIn(client, signed.account, searched)) {
      if (entry.hash === undefined) throw new Error('the server gave a transaction without its hash.')
      if (entry.hash === signed.hash) return resultOf(entry)
    }
    return NEVER_INCLUDED
  }

  async #account(
    which: 'validated' | 'current',
    account = this.wallet.address,
  ): Promise<{ ledger: number; sequence: number }> {
    const { result } = await this.connection.client.request({ command: 'account_info', account, ledger_index: which })
    const ledger = which === 'current' ? result.ledger_current_index : result.validated && result.ledger_index
    if (typeof ledger !== 'number') throw new Error(`the server has no ${which} ledger.`)
    return { ledger, sequence: result.account_data.Sequence }
  }

  async #fee(): Promise<bigint> {
    const { drops } = (await this.connection.client.request({ command: 'fee' })).result
    const lowest = greatest(BigInt(drops.base_fee), BigInt(drops.minimum_fee))
    if (lowest > this.maxFeeDrops) throw new Error(`the fee of ${lowest.toString()} drops is above maxFeeDrops.`)
    return least(greatest(lowest, BigInt(drops.open_ledger_fee)), this.maxFeeDrops)
  }
}
