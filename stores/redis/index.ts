import {
  BaseStore,
  type KeyRange,
  type Logger,
  option,
  parseOptions,
  type Round,
  type RoundOutcome,
  type SharedStore,
  type StoreEntry,
} from '../../src/kit/index.js'
import { type Argument, Connection, isRedisUrl } from './connection.js'
import { findDurabilityRisks } from './durability.js'
import { ROUND, type RoundReply } from './round-script.js'
import { BATCH, IS_WHOLE, KEY_NAMES, RANGE } from './scripts.js'

export const redisUrlOption = option.text().refine(isRedisUrl, 'must be a URL such as redis://127.0.0.1:6379/0.')

const OPTIONS = option.object({
  url: redisUrlOption,
  prefix: option.text().default('switchyard:'),
  /** Every store is handed `storePath`. This one has no use for it. */
  path: option.text().optional(),
})

const SILENCE_LIMIT_MS = 10_000
const SNAPSHOT_SILENCE_LIMIT_MS = 120_000
/** No UTF-8 text holds this byte, so it sorts behind every key with the prefix before it. */
const PAST_ALL_TEXT = Buffer.of(0xff)

const including = (key: Buffer): Buffer => Buffer.concat([Buffer.from('['), key])
const excluding = (key: Buffer): Buffer => Buffer.concat([Buffer.from('('), key])
const encode = ([key, value]: StoreEntry): string[] => [key, value === undefined ? '' : `=${value}`]

/** A hash of the values and a sorted set of their keys, under a prefix. */
export default class RedisStore extends BaseStore implements SharedStore {
  readonly #url: string
  readonly #prefix: string
  readonly #log: Logger
  readonly #connection: Connection

  constructor(options: Record<string, unknown>, { log }: { log: Logger }) {
    super()
    const { url, prefix } = parseOptions(OPTIONS, options)
    this.#url = url
    this.#prefix = prefix
    this.#log = log
    this.#connection = new Connection(url, log)
  }

  get localAddress(): string | undefined {
    return this.#connection.localAddress
  }

  async open(): Promise<void> {
    await this.#connection.open(SILENCE_LIMIT_MS)
    try {
      const name = `the store under the prefix "${this.#prefix}" at ${this.#connection.place}`
      if ((await this.#run(IS_WHOLE, [])) !== 1)
        throw new Error(`${name} has lost a part of its data. Restore a backup.`)
      for (const risk of await findDurabilityRisks(this.#connection)) this.#log.warn('%s', risk)
    } catch (error) {
      await this.close()
      throw error
    }
  }

  async close(): Promise<void> {
    await this.#connection.close()
  }

  async get(key: string): Promise<string | undefined> {
    return ((await this.#connection.send('hget', [`${this.#prefix}values`, key])) as string | null) ?? undefined
  }

  async range({ prefix, after, limit = Infinity, reverse = false }: KeyRange): Promise<[string, string][]> {
    const first = Buffer.from(prefix)
    const end = Buffer.concat([first, PAST_ALL_TEXT])
    const cursor = after === undefined ? undefined : Buffer.from(after)
    const low = cursor && !reverse && cursor.compare(first) >= 0 ? excluding(cursor) : including(first)
    const high = excluding(cursor && reverse && cursor.compare(end) < 0 ? cursor : end)
    const query = reverse ? ['ZREVRANGEBYLEX', high, low] : ['ZRANGEBYLEX', low, high]
    return (await this.#run(RANGE, [...query, limit < 2 ** 31 ? limit : -1])) as [string, string][]
  }

  async batch(writes: readonly StoreEntry[], expected: readonly StoreEntry[] = []): Promise<boolean> {
    if (writes.some(([key, value]) => key === '' || (value as unknown) === null)) {
      throw new TypeError('a key cannot be empty, nor a value null.')
    }
    return (await this.#run(BATCH, [expected.length, ...[...expected, ...writes].flatMap(encode)])) === 1
  }

  async round({ expected, writes, ...request }: Round): Promise<RoundOutcome> {
    const reply = await this.#run(ROUND, [
      JSON.stringify(request),
      expected.length,
      ...[...expected, ...writes].flatMap(encode),
    ])
    const [isApplied, granted, conflicts, version, changes, instances, hasForgotten] = reply as RoundReply
    const decode = ([key, value]: [string, string | null]): StoreEntry => [key, value ?? undefined]
    return {
      isApplied: isApplied === 1,
      granted,
      conflicts: conflicts.map(decode),
      version,
      changes: changes.map(decode),
      instances,
      hasForgotten: hasForgotten === 1,
    }
  }

  /** One command reads it all, which is what makes it one moment. */
  async *snapshot(): AsyncGenerator<[string, string]> {
    const connection = new Connection(this.#url, this.#log)
    await connection.open(SNAPSHOT_SILENCE_LIMIT_MS)
    const values = await connection.send('hgetall', [`${this.#prefix}values`]).finally(() => connection.close())
    yield* Object.entries(values as Record<string, string>)
  }

  /** Sends the whole script each time. Falling back from `EVALSHA` would let a later write overtake this one. */
  #run(script: string, parameters: Argument[]): Promise<unknown> {
    const keys = KEY_NAMES.map((name) => this.#prefix + name)
    return this.#connection.send('eval', [script, keys.length, ...keys, ...parameters])
  }
}
