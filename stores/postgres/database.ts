import type { Socket } from 'node:net'
import type { Pool, PoolClient } from 'pg'
import { describeError, errorCode, loadOptional, type Logger } from '../../src/kit/index.js'
import { MIGRATIONS, takeLock } from './migrations.js'

const CONNECT_TIMEOUT_MS = 5000
const QUERY_TIMEOUT_MS = 10_000
const LOCK_IDLE_MS = 5000

export type Query = <Row>(text: string, values?: unknown[]) => Promise<Row[]>

/** A pool of connections that come back by themselves. No call holds one while it waits for another. */
export class Database {
  /** The URL without its credentials. */
  readonly place: string
  localAddress: string | undefined
  #pool: Pool | undefined

  constructor(
    private readonly url: string,
    private readonly poolSize: number,
    private readonly log: Logger,
  ) {
    const { protocol, host, pathname } = new URL(url)
    this.place = `${protocol}//${host}${pathname}`
  }

  async open(): Promise<void> {
    const { default: driver } = await loadOptional('the postgres store', 'pg', () => import('pg'))
    this.#pool = new driver.Pool({
      connectionString: this.url,
      max: this.poolSize,
      application_name: 'switchyard',
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: QUERY_TIMEOUT_MS,
      keepAlive: true,
    })
    this.#pool.on('error', (error) =>
      this.log.debug('a connection to PostgreSQL failed. error=%s', describeError(error)),
    )
    this.#pool.on('connect', (client) => {
      // One that is in use reports its error to its query too.
      client.on('error', () => undefined)
      this.localAddress = (client as unknown as { connection: { stream: Socket } }).connection.stream.localAddress
    })
  }

  async close(): Promise<void> {
    const pool = this.#pool
    this.#pool = undefined
    await pool?.end()
  }

  readonly query: Query = (text, values) => this.#run(this.#open(), text, values)

  /** Gives one connection, and the function that gives it up along with any transaction that is open on it. */
  async reserve(): Promise<{ query: Query; discard: () => void }> {
    const client = await this.#open()
      .connect()
      .catch((error: unknown) => this.#explain(error))
    return { query: (text, values) => this.#run(client, text, values), discard: () => client.release(true) }
  }

  /** Instances that start together take turns, and the later ones find nothing to do. */
  async migrate(schema: string): Promise<void> {
    const { query, discard } = await this.reserve()
    try {
      // The lock stops every instance's writes, so the server must take it back if this one falls silent.
      await query(
        `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = ${LOCK_IDLE_MS}; SELECT ${takeLock(schema)}`,
      )
      // Asked first, so that a user who may not create anything can still run on what is there.
      const [found] = await query<{ schema: unknown; table: unknown }>(
        'SELECT to_regnamespace($1) AS schema, to_regclass($2) AS table',
        [schema, `${schema}.migrations`],
      )
      if (found?.schema === null) await query(`CREATE SCHEMA ${schema}`)
      if (found?.table === null)
        await query(
          `CREATE TABLE ${schema}.migrations (version integer PRIMARY KEY, applied timestamptz NOT NULL DEFAULT now())`,
        )

      const [{ version } = { version: 0 }] = await query<{ version: number }>(
        `SELECT coalesce(max(version), 0) AS version FROM ${schema}.migrations`,
      )
      if (version > MIGRATIONS.length) {
        throw new Error(
          `the schema ${schema} at ${this.place} has version ${version}, and this release knows up to ${MIGRATIONS.length}. Use a later release.`,
        )
      }
      for (const [index, migration] of MIGRATIONS.entries()) {
        if (index >= version)
          await query(`${migration(schema)}; INSERT INTO ${schema}.migrations VALUES (${index + 1})`)
      }
      await query('COMMIT')
    } finally {
      discard()
    }
  }

  #open(): Pool {
    if (this.#pool === undefined) throw new Error('the store is closed.')
    return this.#pool
  }

  async #run<Row>(connection: Pool | PoolClient, text: string, values: unknown[] | undefined): Promise<Row[]> {
    const { rows } = await connection.query(text, values).catch((error: unknown) => this.#explain(error))
    return rows as Row[]
  }

  /** The driver's error may carry a query's values, which may be secrets. */
  #explain(error: unknown): never {
    throw new Error(`PostgreSQL at ${this.place}: ${describeError(error) || String(errorCode(error))}`)
  }
}
