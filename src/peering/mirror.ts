import { randomUUID } from 'node:crypto'
import type { Accounts } from '../core/accounts.js'
import type { Cluster } from '../core/cluster.js'
import type { FeedObserver } from '../routing/ccp/feed.js'
import { newSource, type Route, type Source } from '../routing/route.js'
import type { Router } from '../routing/router.js'

/** Time for a new leader to hear from the peers, during which its predecessor's routes stay. */
const HANDOVER_MS = 10_000
const ROUTES_PER_MESSAGE = 2000

type Change = [prefix: string, path: string, auth: string] | [prefix: string]

interface Message {
  /** Messages of one edition build on each other. A new one starts from nothing, with a message that has no more. */
  readonly edition: string
  readonly accountId?: string
  /** Without it, all of the account's routes are gone. */
  readonly changes?: Change[]
}

interface Copy {
  source: Source
  readonly routes: Map<string, Route>
}

const asChange = (prefix: string, route: Route | undefined): Change =>
  route === undefined ? [prefix] : [prefix, route.path, route.auth]

/** Copies the routes that the leader learns over CCP to the other instances. */
export class Mirror implements FeedObserver {
  readonly #tell: (message: Message) => void
  /** What we send as the leader. */
  #ownEdition = ''
  #batch: { accountId: string; changes: Change[] } | undefined
  /** What we have received. */
  #edition = ''
  #copies = new Map<string, Copy>()

  constructor(
    cluster: Cluster,
    accounts: Accounts,
    private readonly router: Router,
    private readonly learned: () => Iterable<[accountId: string, routes: Iterable<Route>]>,
  ) {
    this.#tell = cluster.share<Message>('routes', {
      onMessage: (message) => this.#hear(message),
      greeting: () => (this.#ownEdition === '' ? [] : this.#everything()),
    })
    cluster.onLead((term) => {
      this.#handOver('')
      this.#tell({ edition: (this.#ownEdition = randomUUID()) })
      term.addEventListener('abort', () => (this.#ownEdition = ''))
    })
    accounts.on('attach', ({ id }) => this.#reinstall(id))
  }

  onRoute(accountId: string, prefix: string, route: Route | undefined): void {
    if (this.#batch?.accountId !== accountId || this.#batch.changes.length >= ROUTES_PER_MESSAGE) this.#flush()
    if (this.#batch === undefined) queueMicrotask(() => this.#flush())
    this.#batch ??= { accountId, changes: [] }
    this.#batch.changes.push(asChange(prefix, route))
  }

  onRetired(accountId: string): void {
    this.#flush()
    if (this.#ownEdition !== '') this.#tell({ edition: this.#ownEdition, accountId })
  }

  #flush(): void {
    if (this.#batch !== undefined && this.#ownEdition !== '') this.#tell({ edition: this.#ownEdition, ...this.#batch })
    this.#batch = undefined
  }

  /** The empty edition first, since the other may have missed a withdrawal while it could not be reached. */
  *#everything(): Iterable<Message> {
    const edition = this.#ownEdition
    yield { edition: '' }
    yield { edition }
    for (const [accountId, routes] of this.learned()) {
      const changes = [...routes].map((route) => asChange(route.prefix, route))
      while (changes.length > 0) yield { edition, accountId, changes: changes.splice(-ROUTES_PER_MESSAGE) }
    }
  }

  #hear({ edition, accountId, changes }: Message): void {
    if (accountId === undefined && edition !== this.#edition) this.#handOver(edition)
    // Another edition's are the last words of a leader that has been replaced.
    if (accountId === undefined || edition !== this.#edition) return
    const copy = this.#copies.get(accountId) ?? { source: newSource('learned'), routes: new Map<string, Route>() }
    if (changes === undefined) {
      this.#copies.delete(accountId)
      this.#retire(copy)
      return
    }

    this.#copies.set(accountId, copy)
    for (const [prefix, path, auth = ''] of changes) {
      const [old, route] = [
        copy.routes.get(prefix),
        path === undefined ? undefined : { prefix, nextHop: accountId, source: copy.source, path, auth },
      ]
      if (route === undefined) copy.routes.delete(prefix)
      else copy.routes.set(prefix, route)
      if (old !== route) this.router.replace(prefix, old, route)
    }
  }

  /** The leader may have known of the account before we did. */
  #reinstall(accountId: string): void {
    for (const prefix of this.#copies.get(accountId)?.routes.keys() ?? []) this.router.reconsider(prefix)
  }

  #handOver(edition: string): void {
    const old = [...this.#copies.values()]
    this.#edition = edition
    this.#copies = new Map()
    if (old.length > 0) setTimeout(() => old.forEach((copy) => this.#retire(copy)), HANDOVER_MS).unref()
  }

  #retire({ source, routes }: Copy): void {
    if (routes.size > 0) this.router.retire(source, routes.values())
  }
}
