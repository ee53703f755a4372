import { EventEmitter, once } from 'node:events'
import { Turns } from '../../src/kit/index.js'
import type { Lifetime } from './lifetime.js'
import { Shelf, type Storage } from './shelf.js'

/** Past this, `add` waits. */
const MAX_WAITING = 1000

export interface Receipt {
  readonly id: string
  readonly userId: string
  /** In the ledger's units. */
  readonly amount: string
}

/** Payments that have arrived. Each is stored, then credited until that succeeds, one at a time and in order. */
export class Inbox {
  readonly #waiting: Shelf<Receipt[]>
  readonly #credited: Shelf<true>
  readonly #turns = new Turns()
  readonly #events = new EventEmitter()

  /** `credit` gives `false` if there is nobody to tell yet. After a crash it may get the latest receipt again. */
  constructor(
    storage: Storage,
    private readonly lifetime: Lifetime,
    private readonly credit: (receipt: Receipt) => Promise<boolean>,
  ) {
    this.#waiting = new Shelf(storage, lifetime, 'inbox')
    this.#credited = new Shelf(storage, lifetime, 'credited')
  }

  /** Resolves once the receipt is stored, by this call or an earlier one. */
  add(receipt: Receipt): Promise<void> {
    return this.#turns.take('add', async () => {
      while ((await this.list()).length >= MAX_WAITING)
        await once(this.#events, 'room', { signal: this.lifetime.signal })

      // In this order, since a receipt is marked as credited before it leaves the list.
      const isKnown = (await this.list()).some(({ id }) => id === receipt.id) || (await this.#credited.get(receipt.id))
      if (isKnown) return
      await this.#change((waiting) => (waiting.some(({ id }) => id === receipt.id) ? waiting : [...waiting, receipt]))
      this.drain()
    })
  }

  async list(): Promise<Receipt[]> {
    return (await this.#waiting.get()) ?? []
  }

  /** What a disconnect cuts short stays stored, for the next call. */
  drain(): void {
    const creditAll = async (): Promise<void> => {
      for (let [next] = await this.list(); next !== undefined; [next] = await this.list()) {
        if (!(await this.credit(next))) return
        await this.#credited.put(true, next.id)
        const { id } = next
        await this.#change((waiting) => waiting.filter((other) => other.id !== id))
        this.#events.emit('room')
      }
      // Another instance may have made it.
      this.#events.emit('room')
    }
    this.#turns.take('drain', () => this.lifetime.insist('credit a payment', creditAll)).catch(() => undefined)
  }

  #change(change: (waiting: Receipt[]) => Receipt[]): Promise<void> {
    return this.#turns.take('change', async () => {
      for (;;) {
        const seen = await this.#waiting.get()
        if (await this.#waiting.replace(seen, change(seen ?? []))) return
      }
    })
  }
}
