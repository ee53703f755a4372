import { BaseStore } from '../kit/base-store.js'
import { errorCode } from '../kit/errors.js'
import type { KeyRange, KeyValueStore, Store, StoreEntry } from '../kit/store.js'

const JOURNAL_KEY = '!journal'
const KEYS_PER_PAGE = 128

const pageKey = (page: number): string => `!keys:${page}`

type Journal = [key: string, value: string | null][]

/**
 * Gives ranges and atomic batches to a store that has only `get`, `put` and `del`.
 *
 * A batch is first put whole under one key, which is its commit point, and then applied; after a crash or a failure
 * it is applied again. The keys are listed in numbered pages, before they are written, so none goes unlisted.
 */
export class JournaledStore extends BaseStore implements Store {
  readonly #pages: Set<string>[] = []
  #queue: Promise<unknown> = Promise.resolve()
  #needsRecovery = true

  constructor(
    private readonly inner: KeyValueStore & Partial<Store>,
    /** An empty store in memory, to hold each key's page number in key order. */
    private readonly index: Store,
  ) {
    super()
  }

  async open(): Promise<void> {
    await this.inner.open?.()
    for (let listed; (listed = await this.#read(pageKey(this.#pages.length))) !== undefined;) {
      const keys = JSON.parse(listed) as string[]
      await this.index.batch(keys.map((key) => [key, this.#pages.length.toString()]))
      this.#pages.push(new Set(keys))
    }
  }

  async close(): Promise<void> {
    await this.#queue
    await this.inner.close?.()
  }

  get(key: string): Promise<string | undefined> {
    return this.#inTurn(async () => {
      const value = await this.#read(key)
      // A key from ilp-connector's time is listed when it is first read, or it would be missing from backups.
      if (value !== undefined) await this.#list([key])
      return value
    })
  }

  range({ limit = Infinity, ...range }: KeyRange): Promise<[string, string][]> {
    return this.#inTurn(async () => {
      const found: [string, string][] = []
      for (let { after } = range; found.length < limit;) {
        const listed = await this.index.range({ ...range, after, limit: Math.min(limit - found.length, KEYS_PER_PAGE) })
        if (listed.length === 0) break
        const entries = await Promise.all(listed.map(async ([key]) => [key, await this.#read(key)] as const))
        for (const [key, value] of entries) if (value !== undefined) found.push([key, value])
        after = listed.at(-1)?.[0]
      }
      return found
    })
  }

  batch(writes: readonly StoreEntry[], expected: readonly StoreEntry[] = []): Promise<boolean> {
    return this.#inTurn(async () => {
      for (const [key, value] of expected) if ((await this.#read(key)) !== value) return false

      const latest = [...new Map(writes)]
      await this.#list(latest.flatMap(([key, value]) => (value === undefined ? [] : [key])))
      if (latest.length > 1) {
        this.#needsRecovery = true
        await this.inner.put(JOURNAL_KEY, JSON.stringify(latest))
        await this.#applyJournal(latest)
      } else {
        await this.#apply(latest)
      }
      await this.#unlist(latest.flatMap(([key, value]) => (value === undefined ? [key] : [])))
      return true
    })
  }

  /** Runs one operation at a time, and none on top of a batch that is half applied. */
  #inTurn<T>(operation: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(async () => {
      if (this.#needsRecovery) await this.#recover()
      return operation()
    })
    this.#queue = result.catch(() => undefined)
    return result
  }

  async #recover(): Promise<void> {
    const journal = await this.#read(JOURNAL_KEY)
    if (journal !== undefined) {
      await this.#applyJournal((JSON.parse(journal) as Journal).map(([key, value]) => [key, value ?? undefined]))
    }
    this.#needsRecovery = false
  }

  async #applyJournal(writes: readonly StoreEntry[]): Promise<void> {
    await this.#apply(writes)
    await this.inner.del(JOURNAL_KEY)
    this.#needsRecovery = false
  }

  async #apply(writes: readonly StoreEntry[]): Promise<void> {
    // Wait for every write even if one fails, or a straggler could land on top of a later batch.
    const results = await Promise.allSettled(
      writes.map(async ([key, value]) => (value === undefined ? this.inner.del(key) : this.inner.put(key, value))),
    )
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  async #list(keys: string[]): Promise<void> {
    const unlisted: string[] = []
    for (const key of keys) if ((await this.index.get(key)) === undefined) unlisted.push(key)

    while (unlisted.length > 0) {
      const withRoom = this.#pages.findIndex((page) => page.size < KEYS_PER_PAGE)
      const number = withRoom < 0 ? this.#pages.length : withRoom
      const listed = this.#pages[number] ?? new Set()
      const added = unlisted.splice(0, KEYS_PER_PAGE - listed.size)
      await this.inner.put(pageKey(number), JSON.stringify([...listed, ...added]))
      this.#pages[number] = new Set([...listed, ...added])
      await this.index.batch(added.map((key) => [key, number.toString()]))
    }
  }

  async #unlist(keys: string[]): Promise<void> {
    for (const key of keys) {
      const number = Number(await this.index.get(key))
      const page = this.#pages[number]
      if (page === undefined) continue
      // Memory first: if the write fails, a key that is listed but absent does no harm, while the reverse would.
      page.delete(key)
      await this.index.del(key)
      await this.inner.put(pageKey(number), JSON.stringify([...page]))
    }
  }

  /** Stores in the wild answer a missing key with `undefined`, `null` or LevelDB's error, and some give buffers. */
  async #read(key: string): Promise<string | undefined> {
    try {
      const value = (await this.inner.get(key)) as string | Buffer | null | undefined
      return Buffer.isBuffer(value) ? value.toString() : (value ?? undefined)
    } catch (error) {
      if (errorCode(error) === 'LEVEL_NOT_FOUND' || (Object(error) as { notFound?: unknown }).notFound) return undefined
      throw error
    }
  }
}
