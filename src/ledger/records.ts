import { HttpError } from '../kit/http.js'
import { toJson } from '../kit/json-stream.js'
import type { KeyRange, StoreEntry } from '../kit/store.js'

type AmountField<Row> = { [Name in keyof Row]-?: bigint extends Row[Name] ? Name : never }[keyof Row]

/** A kind of record that a feature keeps, as JSON under keys with one prefix. */
export class Table<Row> {
  constructor(
    readonly prefix: `!${string}:`,
    /** The fields that are `bigint`, and so are stored as text. */
    private readonly amounts: readonly AmountField<Row>[] = [],
  ) {}

  parse(text: string): Row {
    const row = JSON.parse(text) as Record<keyof Row, unknown>
    for (const name of this.amounts) if (row[name] !== undefined) row[name] = BigInt(row[name] as string)
    return row as Row
  }

  serialize(row: Row): string {
    return toJson(row)
  }
}

/** A change to one account that is not a packet. */
export interface Entry {
  readonly accountId: string
  /** The part of our position that takes the other side. */
  readonly against: 'exchange' | 'settlement' | 'adjustment'
  /** Added to the balance. */
  readonly amount: bigint
  /** Added to `pendingSettlement`. */
  readonly pendingSettlement?: bigint
  /** Adds a dated entry with these details to the account's history. */
  readonly history?: Readonly<Record<string, string>>
}

/** Reads see the transaction's own writes. A row that was read is the caller's to change and put back. */
export interface Transaction {
  get<Row>(table: Table<Row>, id: string): Row | undefined
  put<Row>(table: Table<Row>, id: string, row: Row): void
  delete<Row>(table: Table<Row>, id: string): void
  post(entry: Entry): void
}

/**
 * Decides on a change. It is run again whenever it asks for a row that is not at hand, or another instance has changed
 * one, so it must act through the transaction alone, and must not catch what `get` throws. If it throws, nothing changes.
 */
export type Change<Result> = (transaction: Transaction) => Result

/** Keeps at hand every row that it has read or written, until it is closed. */
export interface Desk {
  transact<Result>(change: Change<Result>): Promise<Result>
  /** Gives what the change would give, and changes nothing. */
  rehearse<Result>(change: Change<Result>): Promise<Result>
  /**
   * Makes a change at once, in the write that is being gathered. It may read only rows that are at hand. On a shared
   * store it is run once more on rows that are known to stand, and dropped if it then throws.
   */
  apply<Result>(change: Change<Result>): Result
  close(): void
}

export type Page = Partial<KeyRange>

/** The features' own records, which change in the same atomic write as the money that they describe. */
export interface Records {
  /** Resolves once all that the change wrote or saw is stored. Refuses with 503 while the store is failing. */
  transact<Result>(change: Change<Result>): Promise<Result>
  openDesk(): Desk
  /** These two see only what is stored. */
  read<Row>(table: Table<Row>, id: string): Promise<Row | undefined>
  list<Row>(table: Table<Row>, page?: Page): Promise<[id: string, row: Row][]>
}

/** A number as part of an id, so that ids sort as the numbers do. */
export const sortable = (number: number): string => number.toString().padStart(16, '0')

/** Any key, with its value as it is. */
export const RAW = Object.assign(new Table<string>('' as `!${string}:`), { parse: String, serialize: String })

export function putRaw(transaction: Transaction, entries: readonly StoreEntry[]): void {
  for (const [key, value] of entries) {
    if (value === undefined) transaction.delete(RAW, key)
    else transaction.put(RAW, key, value)
  }
}

/** `Records.transact`, by way of a desk. */
export async function transactOnce<Result>(
  records: Records,
  failure: string | undefined,
  change: Change<Result>,
): Promise<Result> {
  if (failure !== undefined) throw new HttpError(503, 'the store is failing; nothing was changed.')
  const desk = records.openDesk()
  try {
    return await desk.transact(change)
  } finally {
    desk.close()
  }
}
