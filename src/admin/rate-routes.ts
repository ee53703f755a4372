import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import type { Cluster } from '../core/cluster.js'
import type { Exchange } from '../core/exchange.js'
import type { Feature } from '../core/feature.js'
import { type AdminRoute, HttpError } from '../kit/http.js'
import { option } from '../kit/option-values.js'
import { parseOptions } from '../kit/options.js'
import { Rate } from '../kit/rate.js'
import type { Ledger } from '../ledger/ledger.js'
import { Table } from '../ledger/records.js'

/** The table has a cell for every pair of accounts. */
const MAX_ACCOUNTS_IN_TABLE = 500

export const RATE_QUERY = option.object({ from: option.text().optional() })

const RATES = new Table<unknown>('!rates:')

interface Parts {
  readonly accounts: Accounts
  readonly cluster: Cluster
  readonly exchange: Exchange
  readonly ledger: Ledger
}

/** Rates that are put last until a restart, except in a cluster, where an instance that joins has to find them. */
export function ratesFeature({ accounts, cluster, exchange, ledger }: Parts): Feature {
  const { records } = ledger
  const follow = async (): Promise<void> => {
    const stored = cluster.isShared ? await records.read(RATES, '') : undefined
    if (stored !== undefined) exchange.backend.setRates?.(stored)
  }
  cluster.watch(RATES.prefix, follow)

  async function ratesTable(sources: Account[]): Promise<object> {
    const destinations = accounts.all()
    const numbers = new Map<Rate, number>()
    const cell = async (source: Account, destination: Account): Promise<[string, number | null]> => {
      const rate = await exchange.rate(source, destination, Date.now())
      if (!(rate instanceof Rate)) return [destination.id, null]
      const number = numbers.get(rate) ?? rate.toNumber()
      numbers.set(rate, number)
      return [destination.id, number]
    }

    const rows: [string, object][] = []
    for (const source of sources) {
      const cells = destinations.filter((other) => other !== source).map((other) => cell(source, other))
      rows.push([source.id, Object.fromEntries(await Promise.all(cells))])
      // Packets come first.
      await new Promise(setImmediate)
    }
    return Object.fromEntries(rows)
  }

  const routes: AdminRoute[] = [
    {
      method: 'GET',
      path: '/rates',
      handle({ query }) {
        const { from } = parseOptions(RATE_QUERY.loose(), query)
        const sources = from === undefined ? accounts.all() : [accounts.get(from)]
        if (sources.length > MAX_ACCOUNTS_IN_TABLE) {
          throw new HttpError(
            400,
            `with more than ${MAX_ACCOUNTS_IN_TABLE} accounts, ask for one row: /rates?from=ACCOUNT`,
          )
        }
        return ratesTable(sources)
      },
    },
    {
      method: 'PUT',
      path: '/rates',
      async handle({ body }) {
        const { backend } = exchange
        if (backend.setRates === undefined) throw new HttpError(409, 'this backend does not take rates; "static" does.')
        // This instance would be alone in using them.
        if (cluster.isShared && ledger.failure !== undefined)
          throw new HttpError(503, 'the store is failing; nothing was changed.')
        backend.setRates(body)
        if (cluster.isShared) await records.transact((transaction) => transaction.put(RATES, '', body))
      },
    },
  ]
  return { routes, open: follow }
}
