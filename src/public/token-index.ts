import { hash } from 'node:crypto'

const NOBODY: ReadonlyMap<string, never> = new Map<string, never>()

const digestOf = (token: string | Buffer): string => hash('sha256', token, 'binary')

/** Which accounts have a token. It goes by digests, so the time of a look-up says nothing about any token. */
export class TokenIndex<Entry> {
  readonly #owners = new Map<string, Map<string, Entry>>()
  readonly #digests = new Map<string, string>()

  /** By account id. */
  ownersOf(token: string | Buffer): ReadonlyMap<string, Entry> {
    return this.#owners.get(digestOf(token)) ?? NOBODY
  }

  set(accountId: string, token: string, entry: Entry): void {
    this.delete(accountId)
    const digest = digestOf(token)
    this.#digests.set(accountId, digest)
    this.#owners.set(digest, (this.#owners.get(digest) ?? new Map<string, Entry>()).set(accountId, entry))
  }

  delete(accountId: string): void {
    const digest = this.#digests.get(accountId)
    if (digest === undefined) return
    this.#digests.delete(accountId)
    const owners = this.#owners.get(digest)
    owners?.delete(accountId)
    if (owners?.size === 0) this.#owners.delete(digest)
  }
}
