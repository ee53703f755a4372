import { HttpError } from '../kit/http.js'
import type { Store } from '../kit/store.js'
import { Turns } from '../kit/turns.js'
import type { OwnRoutes, StaticRoute } from '../routing/own-routes.js'

export const ROUTE_PREFIX = '!route:'

/** The static routes that were set through the admin API. */
export class StoredRoutes {
  readonly #byPrefix = new Map<string, StaticRoute[]>()
  readonly #turns = new Turns()

  constructor(
    private readonly store: Store,
    private readonly ownRoutes: OwnRoutes,
  ) {}

  async open(): Promise<void> {
    for (const [key, value] of await this.store.range({ prefix: ROUTE_PREFIX })) {
      this.#apply(key.slice(ROUTE_PREFIX.length), JSON.parse(value) as StaticRoute[])
    }
  }

  /** Takes over what another instance has stored for the prefix. */
  follow(prefix: string): Promise<void> {
    return this.#turns.take('', async () =>
      this.#apply(prefix, JSON.parse((await this.store.get(ROUTE_PREFIX + prefix)) ?? '[]') as StaticRoute[]),
    )
  }

  /** Replaces the prefix's route through the same account, and the one with the same priority. */
  async put(prefix: string, route: StaticRoute): Promise<void> {
    const isReplaced = ({ peerId, priority = 0 }: StaticRoute): boolean =>
      peerId === route.peerId || priority === (route.priority ?? 0)
    await this.#change(prefix, (routes) => [...routes.filter((other) => !isReplaced(other)), route])
  }

  /** Removes the prefix's routes, or only that through one account. Says whether there was any. */
  async delete(prefix: string, peerId: string | undefined): Promise<boolean> {
    const growth = await this.#change(prefix, (routes) =>
      routes.filter((route) => peerId !== undefined && route.peerId !== peerId),
    )
    return growth < 0
  }

  /** One change at a time, and stored before it takes effect. Gives how much the list grew. */
  #change(prefix: string, edit: (routes: StaticRoute[]) => StaticRoute[]): Promise<number> {
    return this.#turns.take('', async () => {
      const before = this.#byPrefix.get(prefix) ?? []
      const after = edit(before)
      await this.store
        .batch([[ROUTE_PREFIX + prefix, after.length > 0 ? JSON.stringify(after) : undefined]])
        .catch(() => {
          throw new HttpError(503, 'the store is failing; nothing was changed.')
        })
      this.#apply(prefix, after)
      return after.length - before.length
    })
  }

  #apply(prefix: string, routes: StaticRoute[]): void {
    if (routes.length > 0) this.#byPrefix.set(prefix, routes)
    else this.#byPrefix.delete(prefix)
    this.ownRoutes.setStatic('api', prefix, routes)
  }
}
