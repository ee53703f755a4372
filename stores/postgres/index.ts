import {
  BaseStore,
  gatherReads,
  type KeyRange,
  type Logger,
  option,
  parseOptions,
  type Round,
  type RoundOutcome,
  type SharedStore,
  type StoreEntry,
  Turns,
} from '../../src/kit/index.js'
import { Database } from './database.js'

const SNAPSHOT_PAGE = 5000
/** No UTF-8 text holds this byte, so it sorts behind every key with the prefix before it. */
const PAST_ALL_TEXT = Buffer.of(0xff)

/** An `@` behind the host means a password with a bare `/`, `?` or `#`, which would be taken for the host and shown. */
function isPostgresUrl(text: string): boolean {
  return /^postgres(ql)?:\/\/[^/?#]*([/?#][^@]*)?$/.test(text) && URL.canParse(text)
}

const OPTIONS = option.object({
  url: option.text().refine(isPostgresUrl, 'must be a URL such as postgres://user@127.0.0.1:5432/switchyard.'),
  schema: option
    .text()
    .refine((name) => /^[a-z_][a-z\d_]{0,62}$/.test(name), 'must be lower-case letters, digits and _.')
    .default('switchyard'),
  poolSize: option.integer(1, 1000).default(4),
  /** Every store is handed `storePath`. This one has no use for it. */
  path: option.text().optional(),
})

interface Row {
  readonly key: Buffer
  readonly value: Buffer
}

type HexEntry = [key: string, value: string | null]

const asEntry = ({ key, value }: Row): [string, string] => [key.toString(), value.toString()]
const fromHex = (hex: string): string => Buffer.from(hex, 'hex').toString()
const entryFromHex = ([key, value]: HexEntry): StoreEntry => [fromHex(key), value === null ? undefined : fromHex(value)]

/** The keys, and the values with `null` for "absent". Of two entries for one key, the later counts. */
function columns(entries: readonly StoreEntry[]): [Buffer[], (Buffer | null)[]] {
  const latest = [...new Map(entries)]
  return [
    latest.map(([key]) => Buffer.from(key)),
    latest.map(([, value]) => (value === undefined ? null : Buffer.from(value))),
  ]
}

/** One table of keys and values in a schema of its own. Every write is a single statement. */
export default class PostgresStore extends BaseStore implements SharedStore {
  readonly #url: string
  readonly #schema: string
  readonly #log: Logger
  readonly #database: Database
  /** On connections of their own, batches could overtake each other. */
  readonly #turns = new Turns()

  constructor(options: Record<string, unknown>, { log }: { log: Logger }) {
    super()
    const { url, schema, poolSize } = parseOptions(OPTIONS, options)
    this.#url = url
    this.#schema = `"${schema}"`
    this.#log = log
    this.#database = new Database(url, poolSize, log)
  }

  get localAddress(): string | undefined {
    return this.#database.localAddress
  }

  async open(): Promise<void> {
    await this.#database.open()
    try {
      await this.#database.migrate(this.#schema)
      const [setting] = await this.#database.query<{ fsync: string }>('SHOW fsync')
      if (setting?.fsync === 'off') this.#log.warn('PostgreSQL has fsync off: DATA WILL BE LOST in a power cut.')
    } catch (error) {
      await this.close()
      throw error
    }
  }

  close(): Promise<void> {
    return this.#turns.take('', () => this.#database.close())
  }

  readonly get = gatherReads(async (keys) => {
    const rows = await this.#database.query<Row>(
      `SELECT key, value FROM ${this.#schema}.entries WHERE key = ANY ($1)`,
      [keys.map((key) => Buffer.from(key))],
    )
    const found = new Map(rows.map(asEntry))
    return keys.map((key) => found.get(key))
  })

  async range({ prefix, after, limit = Infinity, reverse = false }: KeyRange): Promise<[string, string][]> {
    const first = Buffer.from(prefix)
    const cursor = after === undefined ? '' : `AND key ${reverse ? '<' : '>'} $4`
    const rows = await this.#database.query<Row>(
      `SELECT key, value FROM ${this.#schema}.entries WHERE key >= $1 AND key < $2 ${cursor} ORDER BY key ${reverse ? 'DESC' : 'ASC'} LIMIT $3`,
      [
        first,
        Buffer.concat([first, PAST_ALL_TEXT]),
        limit < 2 ** 31 ? limit : null,
        ...(after === undefined ? [] : [Buffer.from(after)]),
      ],
    )
    return rows.map(asEntry)
  }

  async batch(writes: readonly StoreEntry[], expected: readonly StoreEntry[] = []): Promise<boolean> {
    if (writes.some(([key]) => key === '')) throw new TypeError('a key cannot be empty.')
    const values = [...columns(expected), ...columns(writes)]
    const [row] = await this.#turns.take('', () =>
      this.#database.query<{ written: boolean }>(`SELECT ${this.#schema}.batch($1, $2, $3, $4) AS written`, values),
    )
    return row?.written === true
  }

  async round({ expected, writes, announced, ...request }: Round): Promise<RoundOutcome> {
    const [row] = await this.#database.query<{ outcome: RoundOutcome & Record<'conflicts' | 'changes', HexEntry[]> }>(
      `SELECT ${this.#schema}.round($1, $2, $3, $4, $5, $6) AS outcome`,
      [JSON.stringify(request), ...columns(expected), ...columns(writes), announced.map((key) => Buffer.from(key))],
    )
    if (row === undefined) throw new Error('PostgreSQL gave no outcome.')
    const { conflicts, changes }: Record<'conflicts' | 'changes', HexEntry[]> = row.outcome
    return { ...row.outcome, conflicts: conflicts.map(entryFromHex), changes: changes.map(entryFromHex) }
  }

  async *snapshot(): AsyncGenerator<[string, string]> {
    const database = new Database(this.#url, 1, this.#log)
    await database.open()
    let connection
    try {
      connection = await database.reserve()
      await connection.query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY')
      await connection.query(
        `DECLARE everything CURSOR FOR SELECT key, value FROM ${this.#schema}.entries ORDER BY key`,
      )
      for (let rows; (rows = await connection.query<Row>(`FETCH ${SNAPSHOT_PAGE} FROM everything`)).length > 0;)
        yield* rows.map(asEntry)
    } finally {
      connection?.discard()
      await database.close()
    }
  }
}
