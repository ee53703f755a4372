import { mkdir } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import {
  BaseStore,
  describeError,
  gatherReads,
  type KeyRange,
  option,
  parseOptions,
  type Store,
  type StoreEntry,
} from '../../src/kit/index.js'
import { type Bounds, type Database, openDatabase, readEntries } from './database.js'
import { readSnapshot } from './snapshot.js'

const OPTIONS = option.object({ path: option.text().default(''), sync: option.boolean().default(true) })

/** No UTF-8 text holds this byte, so it sorts behind every key with the prefix before it. */
const PAST_ALL_TEXT = Buffer.of(0xff)

interface Batch {
  readonly writes: readonly StoreEntry[]
  readonly expected: readonly StoreEntry[]
  readonly settle: (result: Promise<boolean>) => void
}

/** A LevelDB database in a folder that one process holds at a time. */
export default class LevelDbStore extends BaseStore implements Store {
  readonly #path: string
  readonly #sync: boolean
  readonly #queue: Batch[] = []
  #writing: Promise<void> | undefined
  #reading: Promise<unknown> | undefined
  readonly #read = gatherReads(
    async (keys) => (await (await this.#opened()).getMany(keys, { asBuffer: false })) as (string | undefined)[],
  )
  #database: Promise<Database> | undefined
  /** A second, empty database. Its lock keeps other processes out while the real one is being reopened. */
  #lock: Database | undefined

  constructor(options: Record<string, unknown>) {
    super()
    const { path, sync } = parseOptions(OPTIONS, options)
    // The default is where ilp-connector's `leveldown` store kept its data.
    this.#path = resolve(path === '' ? 'data' : path)
    this.#sync = sync
  }

  async open(): Promise<void> {
    try {
      const lockPath = join(this.#path, 'owner')
      await mkdir(lockPath, { recursive: true, mode: 0o700 })
      this.#lock = await openDatabase(lockPath)
      await this.#opened()
    } catch (cause) {
      await this.close()
      const reason = describeError(cause)
      throw new Error(
        /\block\b.*(already held|temporarily unavailable|another process)/i.test(reason)
          ? `the store at ${this.#path} is in use by another process. Each connector needs a store of its own.`
          : `cannot open the store at ${this.#path}: ${reason}`,
        { cause },
      )
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.#writing, this.#reading])
    const [database, lock] = [this.#database, this.#lock]
    this.#database = this.#lock = undefined
    await (await database?.catch(() => undefined))?.close()
    await lock?.close()
  }

  async get(key: string): Promise<string | undefined> {
    // Reads share a call, which one bad key would fail for all.
    if (key === '') throw new TypeError('a key cannot be empty.')
    return (this.#reading = this.#read(key))
  }

  async range({ prefix, after, limit = Infinity, reverse = false }: KeyRange): Promise<[string, string][]> {
    const first = Buffer.from(prefix)
    const end = Buffer.concat([first, PAST_ALL_TEXT])
    const cursor = after === undefined ? undefined : Buffer.from(after)
    const bounds: Bounds = {
      ...(cursor && !reverse && cursor.compare(first) >= 0 ? { gt: cursor } : { gte: first }),
      lt: cursor && reverse && cursor.compare(end) < 0 ? cursor : end,
      limit: limit < 2 ** 31 ? limit : -1,
      reverse,
    }

    const entries = []
    for await (const entry of readEntries(await this.#opened(), bounds)) entries.push(entry)
    return entries
  }

  batch(writes: readonly StoreEntry[], expected: readonly StoreEntry[] = []): Promise<boolean> {
    // Batches share a write, so one plugin's bad entry must not get as far as failing the others.
    if (writes.some(([key, value]) => key === '' || (value as unknown) === null)) {
      return Promise.reject(new TypeError('a key cannot be empty, nor a value null.'))
    }
    return new Promise((settle) => {
      this.#queue.push({ writes, expected, settle })
      this.#writing ??= this.#writeQueue()
    })
  }

  snapshot(): AsyncIterable<[string, string]> {
    return readSnapshot(this.#path)
  }

  /** Waking a thread costs more than a read does, so the reads of one turn of the event loop share a call. */
  /** Writes in order. Batches without preconditions that have queued up share one sync. */
  async #writeQueue(): Promise<void> {
    while (this.#queue.length > 0) {
      const conditional = this.#queue.findIndex(({ expected }) => expected.length > 0)
      const batches = this.#queue.splice(0, conditional < 0 ? Infinity : Math.max(conditional, 1))
      const result = this.#write(
        batches.flatMap(({ writes }) => writes),
        batches[0]?.expected ?? [],
      )
      for (const { settle } of batches) settle(result)
      await result.catch(() => undefined)
    }
    this.#writing = undefined
  }

  async #write(writes: readonly StoreEntry[], expected: readonly StoreEntry[]): Promise<boolean> {
    for (const [key, value] of expected) if ((await this.get(key)) !== value) return false

    const database = await this.#opened()
    const operations = writes.map(([key, value]) =>
      value === undefined ? ({ type: 'del', key } as const) : ({ type: 'put', key, value } as const),
    )
    try {
      await database.batch(operations, { sync: this.#sync })
      return true
    } catch (error) {
      // After a torn write, LevelDB would accept further ones into a log that it cannot read back.
      this.#database = this.#reopen(database)
      throw error
    }
  }

  #opened(): Promise<Database> {
    if (this.#lock === undefined) return Promise.reject(new Error('the store is closed.'))
    return (this.#database ??= this.#reopen())
  }

  #reopen(old?: Database): Promise<Database> {
    const opening = Promise.resolve(old?.close()).then(() => openDatabase(this.#path))
    opening.catch(() => (this.#database = undefined))
    return opening
  }
}
