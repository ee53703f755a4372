import { hash } from 'node:crypto'
import { z } from 'zod'
import { Answer } from '../../kit/http.js'
import { option } from '../../kit/option-values.js'
import { parseOptions } from '../../kit/options.js'
import { type Records, sortable, Table, type Transaction } from '../../ledger/records.js'
import { badRequest, type Call, urlField } from '../api.js'
import { reachOf, type Resource, type ResourceType } from '../auth/access.js'
import { identityOf } from '../auth/clients.js'
import type { Grant } from '../auth/grants.js'
import type { Urls } from '../urls.js'

const DEFAULT_PAGE_SIZE = 20
const ID_LENGTH = 36

const QUERY = z.object({
  'wallet-address': urlField,
  cursor: z.string().min(1).optional(),
  first: option.integer(1, 100).optional(),
  last: option.integer(1, 100).optional(),
})

const INDEX = new Table<0>('!op-list:')

const placeOf = ({ createdAtMs, id }: Resource): string => sortable(createdAtMs) + id

/** Each wallet's resources of one type, newest first: all of them, and each client's own. */
export class Listing<Row extends Resource> {
  constructor(
    private readonly type: ResourceType,
    private readonly table: Table<Row>,
    private readonly records: Records,
    private readonly urls: Urls,
  ) {}

  add(transaction: Transaction, row: Row): void {
    transaction.put(this.table, row.id, row)
    for (const key of this.#keysOf(row)) transaction.put(INDEX, key, 0)
  }

  delete(transaction: Transaction, row: Row): void {
    transaction.delete(this.table, row.id)
    for (const key of this.#keysOf(row)) transaction.delete(INDEX, key)
  }

  async page(call: Call, grant: Grant, present: (row: Row) => object | Promise<object>): Promise<Answer> {
    const { 'wallet-address': address, cursor, first, last } = parseOptions(QUERY, { ...call.query })
    if (first !== undefined && last !== undefined) throw badRequest('give first or last, not both.')
    const { name } = await this.urls.wallet(address, 'wallet-address')
    const client = reachOf(grant, this.type, 'list', name) === 'own' ? identityOf(grant.client) : undefined
    const prefix = this.#prefixOf(name, client)

    const from = cursor === undefined ? undefined : await this.records.read(this.table, cursor.slice(-ID_LENGTH))
    if (cursor !== undefined && (from?.wallet !== name || (client ?? from.client) !== from.client))
      throw badRequest('cursor: is not in this list.')
    const [isForward, size] = [last === undefined, first ?? last ?? DEFAULT_PAGE_SIZE]
    const found = await this.records.list(INDEX, {
      prefix,
      after: from && prefix + placeOf(from),
      limit: size + 1,
      reverse: isForward,
    })

    const ids = found.slice(0, size).map(([key]) => key.slice(-ID_LENGTH))
    if (!isForward) ids.reverse()
    const rows = await Promise.all(ids.map((id) => this.records.read(this.table, id)))
    // The cursor's own resource lies on the other side.
    const [hasMore, hasCome] = [found.length > size, from !== undefined]
    return new Answer(200, {
      pagination: {
        startCursor: ids[0],
        endCursor: ids.at(-1),
        hasNextPage: isForward ? hasMore : hasCome,
        hasPreviousPage: isForward ? hasCome : hasMore,
      },
      result: await Promise.all(rows.filter((row) => row !== undefined).map(async (row) => present(row))),
    })
  }

  #prefixOf(wallet: string, client: string | undefined): string {
    return `${this.type}:${wallet}:${client === undefined ? '' : hash('sha256', client, 'base64url')}:`
  }

  #keysOf(row: Row): string[] {
    return [undefined, row.client].map((client) => this.#prefixOf(row.wallet, client) + placeOf(row))
  }
}
