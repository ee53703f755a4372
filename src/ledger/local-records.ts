import { HttpError } from '../kit/http.js'
import { toJson } from '../kit/json-stream.js'
import type { Store } from '../kit/store.js'
import type { GroupCommit } from './group-commit.js'
import type { Change, Desk, Entry, Page, Records, Table, Transaction } from './records.js'

/** A row in memory. It stays while a desk has it or its write is outstanding, and no longer. */
interface Slot {
  text: string | undefined
  isLoaded: boolean
  loading: Promise<void> | undefined
  users: number
  /** Its latest write, until that is done. */
  writing: Promise<void> | undefined
}

// Shared, since it only ends an attempt and nobody reads its stack.
const NOT_AT_HAND = new Error('a change read a row that is not at hand.')

interface Attempt<Result> {
  readonly result: Result
  readonly writes: Map<string, string | undefined>
  readonly entries: Entry[]
  /** The outstanding writes of the rows that it read. */
  readonly seen: Promise<void>[]
}

/** Records for a process that has its store to itself: a change runs without a pause, so nothing can come between. */
export class LocalRecords implements Records {
  readonly #slots = new Map<string, Slot>()

  constructor(
    private readonly store: Store,
    private readonly commit: GroupCommit,
    private readonly post: (entry: Entry) => void,
  ) {}

  async transact<Result>(change: Change<Result>): Promise<Result> {
    if (this.commit.failure !== undefined) throw new HttpError(503, 'the store is failing; nothing was changed.')
    const desk = this.openDesk()
    try {
      return await desk.transact(change)
    } finally {
      desk.close()
    }
  }

  openDesk(): Desk {
    const held = new Map<string, Slot>()
    const hold = (key: string): Slot => {
      const slot = held.get(key) ?? this.#use(key)
      held.set(key, slot)
      return slot
    }
    const whenLoaded = async <Result>(step: () => Result): Promise<Result> => {
      for (;;) {
        try {
          return step()
        } catch (error) {
          if (error !== NOT_AT_HAND) throw error
        }
        await Promise.all([...held].map(([key, slot]) => this.#load(key, slot)))
      }
    }

    return {
      rehearse: (change) => whenLoaded(() => attempt(change, hold).result),
      apply: (change) => this.#write(attempt(change, hold), hold).result,
      transact: async (change) => {
        const { result, seen } = await whenLoaded(() => this.#write(attempt(change, hold), hold))
        await Promise.all(seen)
        return result
      },
      close: () => {
        for (const [key, slot] of held) this.#release(key, slot)
        held.clear()
      },
    }
  }

  async read<Row>(table: Table<Row>, id: string): Promise<Row | undefined> {
    const text = await this.store.get(table.prefix + id)
    return text === undefined ? undefined : table.parse(text)
  }

  async list<Row>(table: Table<Row>, { prefix = '', after, ...page }: Page = {}): Promise<[string, Row][]> {
    const range = { ...page, prefix: table.prefix + prefix, after: after === undefined ? after : table.prefix + after }
    return (await this.store.range(range)).map(([key, text]) => [key.slice(table.prefix.length), table.parse(text)])
  }

  #write<Result>(made: Attempt<Result>, hold: (key: string) => Slot): Attempt<Result> {
    if (made.writes.size + made.entries.length === 0) return made
    for (const entry of made.entries) this.post(entry)
    const writing = this.commit.stored()
    made.seen.push(writing)

    for (const [key, text] of made.writes) {
      const slot = Object.assign(hold(key), { text, isLoaded: true })
      this.commit.addRecord([key, text])
      if (slot.writing === writing) continue
      slot.writing = writing
      slot.users++
      void writing.then(() => {
        if (slot.writing === writing) slot.writing = undefined
        this.#release(key, slot)
      })
    }
    return made
  }

  #use(key: string): Slot {
    const slot = this.#slots.get(key) ?? {
      text: undefined,
      isLoaded: false,
      loading: undefined,
      users: 0,
      writing: undefined,
    }
    this.#slots.set(key, slot)
    slot.users++
    return slot
  }

  #release(key: string, slot: Slot): void {
    if (--slot.users === 0) this.#slots.delete(key)
  }

  async #load(key: string, slot: Slot): Promise<void> {
    if (slot.isLoaded) return
    slot.loading ??= this.store
      .get(key)
      // A write may have come first, and is the newer.
      .then((text) => {
        if (!slot.isLoaded) Object.assign(slot, { text, isLoaded: true })
      })
      .finally(() => (slot.loading = undefined))
    await slot.loading
  }
}

function attempt<Result>(change: Change<Result>, hold: (key: string) => Slot): Attempt<Result> {
  const writes = new Map<string, string | undefined>()
  const entries: Entry[] = []
  const seen: Promise<void>[] = []

  const read = (key: string): string | undefined => {
    if (writes.has(key)) return writes.get(key)
    const { isLoaded, text, writing } = hold(key)
    if (!isLoaded) throw NOT_AT_HAND
    if (writing !== undefined) seen.push(writing)
    return text
  }
  const transaction: Transaction = {
    get(table, id) {
      const text = read(table.prefix + id)
      return text === undefined ? undefined : table.parse(text)
    },
    put: (table, id, row) => void writes.set(table.prefix + id, toJson(row)),
    delete: (table, id) => void writes.set(table.prefix + id, undefined),
    post: (entry) => void entries.push(entry),
  }
  return { result: change(transaction), writes, entries, seen }
}
