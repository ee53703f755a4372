import type { Store } from '../kit/store.js'
import { attempt, changesNothing, StoredRecords } from './attempt.js'
import type { GroupCommit } from './group-commit.js'
import { type Change, type Desk, type Entry, type Records, transactOnce } from './records.js'
import { Hand, type Slot } from './slots.js'

/** Records for a process that has its store to itself: a change runs without a pause, so nothing can come between. */
export class LocalRecords extends StoredRecords implements Records {
  readonly #slots = new Map<string, Slot>()
  /** Each row's latest write, until that is done. */
  readonly #writing = new Map<string, Promise<void>>()

  constructor(
    store: Store,
    private readonly commit: GroupCommit,
    private readonly post: (entry: Entry) => void,
  ) {
    super(store)
  }

  transact<Result>(change: Change<Result>): Promise<Result> {
    return transactOnce(this, this.commit.failure, change)
  }

  openDesk(): Desk {
    const hand = new Hand(this.#slots, this.store)
    return {
      rehearse: (change) => hand.whenLoaded(() => attempt(change, (key) => hand.read(key)).result),
      apply: (change) => this.#make(change, hand).result,
      transact: async (change) => {
        const { result, outstanding } = await hand.whenLoaded(() => this.#make(change, hand))
        await Promise.all(outstanding)
        return result
      },
      close: () => hand.release(),
    }
  }

  /** Also gives the writes that the change has made or seen, and that are not done yet. */
  #make<Result>(change: Change<Result>, hand: Hand): { result: Result; outstanding: Promise<void>[] } {
    const outstanding: Promise<void>[] = []
    const made = attempt(change, (key) => {
      const writing = this.#writing.get(key)
      if (writing !== undefined) outstanding.push(writing)
      return hand.read(key)
    })
    if (changesNothing(made)) return { result: made.result, outstanding }

    for (const entry of made.entries) this.post(entry)
    const writing = this.commit.stored()
    // The store has the old rows until then.
    const writer = new Hand(this.#slots, this.store)
    for (const [key, text] of made.writes) {
      hand.hold(key)
      writer.set(key, text)
      this.#writing.set(key, writing)
      this.commit.addRecord([key, text])
    }
    void writing.then(() => {
      for (const key of made.writes.keys()) if (this.#writing.get(key) === writing) this.#writing.delete(key)
      writer.release()
    })
    return { result: made.result, outstanding: [...outstanding, writing] }
  }
}
