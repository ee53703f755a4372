import type { Accounts } from '../core/accounts.js'
import type { Cluster } from '../core/cluster.js'

type Message = [accountIds: string[], isListening: boolean]

/** The peers that have asked a cluster for its routes. They ask once for each link, so the next leader has to know. */
export class Audience {
  readonly #ids = new Set<string>()
  readonly #tell: (message: Message) => void

  constructor(cluster: Cluster, accounts: Accounts) {
    this.#tell = cluster.share<Message>('audience', {
      onMessage: (message) => this.#take(message),
      greeting: () => [[[...this.#ids], true]],
    })
    accounts.on('remove', (id) => accounts.exists(id) || this.#ids.delete(id))
  }

  has(accountId: string): boolean {
    return this.#ids.has(accountId)
  }

  set(accountId: string, isListening: boolean): void {
    const message: Message = [[accountId], isListening]
    this.#take(message)
    this.#tell(message)
  }

  #take([accountIds, isListening]: Message): void {
    for (const id of accountIds) {
      if (isListening) this.#ids.add(id)
      else this.#ids.delete(id)
    }
  }
}
