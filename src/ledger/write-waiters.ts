import type { Deadline, Deadlines } from '../kit/deadlines.js'

interface Waiter {
  readonly expiresAtMs: number
}

interface Group<Item> {
  readonly stored: Promise<void>
  items: Item[]
  /** The earliest expiry among the items. */
  deadline: Deadline | undefined
}

/** Packets that wait for a write, each until it expires. Those of one write share a callback and a deadline. */
export class WriteWaiters<Item extends Waiter> {
  #latest: Group<Item> | undefined

  /** `end` is called once for each item, with whether the write came in time for it. */
  constructor(
    private readonly deadlines: Deadlines,
    private readonly end: (item: Item, isInTime: boolean) => void,
  ) {}

  add(stored: Promise<void>, item: Item): void {
    const group = this.#latest?.stored === stored ? this.#latest : this.#startGroup(stored)
    group.items.push(item)
    this.#watch(group, item)
  }

  #startGroup(stored: Promise<void>): Group<Item> {
    const group: Group<Item> = { stored, items: [], deadline: undefined }
    void stored.then(() => {
      if (group.deadline !== undefined) this.deadlines.cancel(group.deadline)
      const nowMs = Date.now()
      for (const item of group.items.splice(0)) this.end(item, nowMs <= item.expiresAtMs)
    })
    return (this.#latest = group)
  }

  #watch(group: Group<Item>, { expiresAtMs }: Waiter): void {
    if (group.deadline !== undefined) {
      if (group.deadline.atMs <= expiresAtMs) return
      this.deadlines.cancel(group.deadline)
    }
    group.deadline = this.deadlines.add(expiresAtMs, () => this.#expire(group, Math.max(expiresAtMs, Date.now())))
  }

  #expire(group: Group<Item>, nowMs: number): void {
    const expired = group.items.filter(({ expiresAtMs }) => expiresAtMs <= nowMs)
    group.items = group.items.filter(({ expiresAtMs }) => expiresAtMs > nowMs)
    group.deadline = undefined
    for (const item of group.items) this.#watch(group, item)
    for (const item of expired) this.end(item, false)
  }
}
