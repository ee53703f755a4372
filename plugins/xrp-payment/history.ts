import type { AccountTxTransaction, Client } from 'xrpl'

const PAGE_SIZE = 200

/** Ledger indexes, both included. */
export type Span = readonly [first: number, last: number]

/** The validated ledgers that the server can search without a gap, up to its latest. */
export async function searchableSpan(client: Client, account: string): Promise<Span> {
  const everything = { ledger_index_min: -1, ledger_index_max: -1 }
  const { result } = await client.request({ command: 'account_tx', account, ...everything, limit: 1 })
  const span = [result.ledger_index_min, result.ledger_index_max] as const
  if (!span.every((index) => Number.isInteger(index) && index > 0)) throw new Error('the server has no history.')
  return span
}

/** Every validated transaction of the account in the span, oldest first. Throws unless all of it was searched. */
export async function* transactionsIn(
  client: Client,
  account: string,
  [first, last]: Span,
): AsyncGenerator<AccountTxTransaction> {
  const query = { account, ledger_index_min: first, ledger_index_max: last, forward: true, limit: PAGE_SIZE }
  let marker: unknown
  do {
    const { result } = await client.request({ command: 'account_tx', ...query, marker })
    const isWhole = result.ledger_index_min <= first && result.ledger_index_max >= last
    if (!isWhole || !result.transactions.every(({ validated }) => validated))
      throw new Error(`the server lacks some of the validated ledgers ${first} to ${last}.`)
    yield* result.transactions
    marker = result.marker
  } while (marker)
}

export const resultOf = ({ meta }: { meta?: string | { TransactionResult: string } }): string => {
  if (typeof meta !== 'object') throw new Error('the server gave a transaction without its result.')
  return meta.TransactionResult
}
