import { createRequire } from 'node:module'
import type SortedBTree from 'sorted-btree'
import type { Route } from './route.js'

type Tree = SortedBTree.default<string, Route[]>
const { default: BTree } = createRequire(import.meta.url)('sorted-btree') as typeof SortedBTree

const byCodeUnit = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0)

/** Every route that is on offer, chosen or not, in the order of their prefixes. */
export class Candidates {
  readonly #tree: Tree = new BTree<string, Route[]>(undefined, byCodeUnit)

  at(prefix: string): readonly Route[] {
    return this.#tree.get(prefix) ?? []
  }

  /** Takes out the one route and puts in the other. Gives the routes that the prefix then has. */
  replace(prefix: string, old: Route | undefined, fresh: Route | undefined): readonly Route[] {
    // `concat` leaves no spare room in the array, which counts when there are a million of them.
    const routes = this.at(prefix)
      .filter((route) => route !== old)
      .concat(fresh ?? [])
    if (routes.length === 0) this.#tree.delete(prefix)
    else this.#tree.set(prefix, routes)
    return routes
  }

  /** The prefixes behind this text. It finds its place anew at each step, so the table may change meanwhile. */
  *prefixesAfter(start: string): Generator<string> {
    for (
      let prefix = this.#tree.nextHigherKey(start);
      prefix !== undefined;
      prefix = this.#tree.nextHigherKey(prefix)
    ) {
      yield prefix
    }
  }

  *prefixesUnder(ancestor: string): Generator<string> {
    const stem = `${ancestor}.`
    for (const prefix of this.prefixesAfter(stem)) {
      if (!prefix.startsWith(stem)) return
      yield prefix
    }
  }

  hasAnyUnder(ancestor: string): boolean {
    return this.prefixesUnder(ancestor).next().done !== true
  }
}
