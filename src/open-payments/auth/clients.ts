import { LRUCache } from 'lru-cache'
import { z } from 'zod'
import { FetchError } from '../../kit/guarded-client.js'
import type { Wallets } from '../../wallets/wallets.js'
import { invalidClient, tooBusy, urlField } from '../api.js'
import { fetchJson } from '../fetch-json.js'
import { type Jwk, jwkField, keysOf } from '../keys.js'
import type { Signature } from '../signatures.js'
import type { Urls } from '../urls.js'

/** How long a key that its wallet address has withdrawn may go on working, and how long if that does not answer. */
const RECHECK_MS = 60_000
const UNANSWERED_MS = 3_600_000
const MAX_KNOWN_KEYS = 10_000
const MAX_FETCHES = 256

const KEY_SET = z.object({ keys: z.array(z.unknown()) })
const NAMED = z.object({ publicName: z.string().transform((name) => name.slice(0, 200)) })

export const clientField = z.union(
  [
    urlField.transform((walletAddress) => ({ walletAddress })),
    z.strictObject({ walletAddress: urlField }),
    z.strictObject({ jwk: jwkField }),
  ],
  'must be a wallet address, {walletAddress} or {jwk} with an Ed25519 public key.',
)

/** Who holds a grant, with the one key that may use it. */
export interface Client {
  readonly walletAddress?: string | undefined
  readonly key: Jwk
}

/** The same for all of a wallet address's keys. */
export const identityOf = ({ walletAddress, key }: Client): string => walletAddress ?? key.x

/** Finds out which keys speak for a wallet address. */
export class Clients {
  /** When each key was last seen at its wallet address. */
  readonly #seenAtMs = new LRUCache<string, number>({ max: MAX_KNOWN_KEYS, ttl: UNANSWERED_MS })
  readonly #fetching = new Map<string, Promise<Jwk[]>>()

  constructor(
    private readonly wallets: Wallets,
    private readonly urls: Urls,
  ) {}

  async identify(claimed: z.output<typeof clientField>, signature: Signature): Promise<Client> {
    if ('jwk' in claimed) {
      signature.check(claimed.jwk)
      return { key: claimed.jwk }
    }
    const { origin, pathname } = new URL(claimed.walletAddress)
    const walletAddress = origin + pathname.replace(/\/$/, '')
    const key = (await this.#keysAt(walletAddress).catch(blameClient)).find(({ kid }) => kid === signature.keyId)
    if (key === undefined) throw invalidClient("the client's wallet address has no key with that keyid.")
    signature.check(key)
    this.#seenAtMs.set(`${key.x}${walletAddress}`, Date.now())
    return { walletAddress, key }
  }

  /** Throws unless the request is signed with the client's key, and that key has not been withdrawn. */
  async verify({ walletAddress, key }: Client, signature: Signature): Promise<void> {
    signature.check(key)
    if (walletAddress === undefined) return
    const name = `${key.x}${walletAddress}`
    const seenAtMs = this.urls.walletName(walletAddress) === undefined ? this.#seenAtMs.get(name) : undefined
    if (seenAtMs !== undefined && Date.now() - seenAtMs < RECHECK_MS) return

    const keys = await this.#keysAt(walletAddress).catch((error: unknown) =>
      seenAtMs === undefined ? blameClient(error) : undefined,
    )
    if (keys === undefined) return
    if (!keys.some(({ kid, x }) => kid === key.kid && x === key.x)) {
      this.#seenAtMs.delete(name)
      throw invalidClient("the client's wallet address no longer has this key.")
    }
    this.#seenAtMs.set(name, Date.now())
  }

  /** What the client calls itself, which proves nothing. */
  async nameOf(walletAddress: string): Promise<string | undefined> {
    const reply = await fetchJson(this.wallets.client, walletAddress).catch(() => undefined)
    return NAMED.safeParse(reply?.json).data?.publicName
  }

  async #keysAt(walletAddress: string): Promise<Jwk[]> {
    const own = this.urls.walletName(walletAddress)
    if (own !== undefined) return keysOf(this.wallets.records, own)

    let keys = this.#fetching.get(walletAddress)
    if (keys === undefined) {
      if (this.#fetching.size >= MAX_FETCHES) throw tooBusy()
      keys = this.#fetchKeys(walletAddress).finally(() => this.#fetching.delete(walletAddress))
      this.#fetching.set(walletAddress, keys)
    }
    return keys
  }

  async #fetchKeys(walletAddress: string): Promise<Jwk[]> {
    const { status, json } = await fetchJson(this.wallets.client, `${walletAddress}/jwks.json`)
    if (status === 404 || status === 410) return []
    const keys = status === 200 ? KEY_SET.safeParse(json).data?.keys : undefined
    if (keys === undefined) throw new FetchError('it did not answer with a key set')
    return keys.flatMap((key) => jwkField.safeParse(key).data ?? [])
  }
}

function blameClient(error: unknown): never {
  throw error instanceof FetchError ? invalidClient(`the client's jwks.json is of no use: ${error.message}.`) : error
}
