import type { Store } from '../kit/store.js'
import type { Change, Entry, Page, Table } from './records.js'

// Shared, since it only ends an attempt and nobody reads its stack.
export const NOT_AT_HAND = new Error('a change read a row that is not at hand.')

export interface Attempt<Result> {
  readonly result: Result
  readonly writes: Map<string, string | undefined>
  readonly entries: Entry[]
}

/** Runs a change, and gives what it would do. */
export function attempt<Result>(change: Change<Result>, read: (key: string) => string | undefined): Attempt<Result> {
  const writes = new Map<string, string | undefined>()
  const entries: Entry[] = []
  const result = change({
    get(table, id) {
      const key = table.prefix + id
      const text = writes.has(key) ? writes.get(key) : read(key)
      return text === undefined ? undefined : table.parse(text)
    },
    put: (table, id, row) => void writes.set(table.prefix + id, table.serialize(row)),
    delete: (table, id) => void writes.set(table.prefix + id, undefined),
    post: (entry) => void entries.push(entry),
  })
  return { result, writes, entries }
}

export const changesNothing = ({ writes, entries }: Attempt<unknown>): boolean => writes.size + entries.length === 0

/** The part of `Records` that sees only what is stored. */
export abstract class StoredRecords {
  protected constructor(protected readonly store: Store) {}

  async read<Row>(table: Table<Row>, id: string): Promise<Row | undefined> {
    const text = await this.store.get(table.prefix + id)
    return text === undefined ? undefined : table.parse(text)
  }

  async list<Row>(table: Table<Row>, { prefix = '', after, ...page }: Page = {}): Promise<[string, Row][]> {
    const range = { ...page, prefix: table.prefix + prefix, after: after === undefined ? after : table.prefix + after }
    return (await this.store.range(range)).map(([key, text]) => [key.slice(table.prefix.length), table.parse(text)])
  }
}
