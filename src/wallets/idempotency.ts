import { hash } from 'node:crypto'
import { schedule } from '../core/agenda.js'
import { HttpError } from '../kit/http.js'
import { toJson } from '../kit/json-stream.js'
import { Table, type Transaction } from '../ledger/records.js'

const KEPT_MS = 30 * 86_400_000
const MAX_KEY_LENGTH = 255

const REQUESTS = new Table<{ fingerprint: string; result: unknown }>('!wallet-request:')

export interface KeyedRequest {
  readonly wallet: string
  /** The empty string for a request without one. */
  readonly key: string
  /** All that makes the request what it is. */
  readonly content: unknown
}

/** Acts once for a key, in the write that remembers it. A repeat gets the first result, as JSON has kept it. */
export function actOnce<Result>(
  transaction: Transaction,
  { wallet, key, content }: KeyedRequest,
  act: () => Result,
): Result {
  if (key === '') return act()
  if (key.length > MAX_KEY_LENGTH)
    throw new HttpError(400, `the Idempotency-Key is longer than ${MAX_KEY_LENGTH} characters.`)

  const id = `${wallet}:${hash('sha256', key, 'base64url')}`
  const fingerprint = hash('sha256', toJson(content), 'base64url')
  const earlier = transaction.get(REQUESTS, id)
  if (earlier !== undefined) {
    if (earlier.fingerprint === fingerprint) return earlier.result as Result
    throw new HttpError(409, 'this Idempotency-Key has been used for another request.')
  }

  const result = act()
  transaction.put(REQUESTS, id, { fingerprint, result })
  schedule(transaction, Date.now() + KEPT_MS, REQUESTS, id)
  return result
}
