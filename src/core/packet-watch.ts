import type { Prepare } from '../kit/prepare.js'
import type { Reply } from '../kit/reply.js'

/** A packet whose sender has been answered. `prepare.onward` says where it was forwarded, if it got that far. */
export type PacketWatcher = (sourceId: string, prepare: Prepare, reply: Reply, durationMs: number) => void

/** Shows finished packets to whoever asks. While nobody does, the packet path only reads `isActive`. */
export class PacketWatch {
  isActive = false
  #watchers: readonly PacketWatcher[] = []

  /** The watcher runs on the packet path, so it must be quick and must not throw. Gives the function that ends it. */
  add(watcher: PacketWatcher): () => void {
    this.#set([...this.#watchers, watcher])
    return () => this.#set(this.#watchers.filter((other) => other !== watcher))
  }

  show(sourceId: string, prepare: Prepare, reply: Reply, durationMs: number): void {
    for (const watcher of this.#watchers) watcher(sourceId, prepare, reply, durationMs)
  }

  #set(watchers: readonly PacketWatcher[]): void {
    this.#watchers = watchers
    this.isActive = watchers.length > 0
  }
}
