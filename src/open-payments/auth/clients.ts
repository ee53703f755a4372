import { LRUCache } from 'lru-cache'
import { z } from 'zod'
import { propertyOf } from '../../kit/errors.js'
import { FetchError } from '../../kit/fetch-error.js'
import { Quota } from '../../kit/quota.js'
import type { Wallets } from '../../wallets/wallets.js'
import { invalidClient, tooBusy, urlField } from '../api.js'
import { fetchJson, type JsonReply } from '../fetch-json.js'
import { type Jwk, jwkField, keysOf } from '../keys.js'
import type { Signature } from '../signatures.js'
import type { Urls } from '../urls.js'
import { type Grant, isApproved } from './grants.js'

/** How long a key that its wallet address has withdrawn may go on working, and how long if that does not answer. */
const RECHECK_MS = 60_000
const UNANSWERED_MS = 3_600_000
const MAX_KNOWN_KEYS = 10_000
const MAX_FETCHES = 256
/** So that one slow server cannot take every place. */
const MAX_FETCHES_FROM_ONE_SERVER = 32
/** It is stored with every grant and resource, and shown on the consent page. */
const MAX_ADDRESS_LENGTH = 256

const NAMED = z.object({ publicName: z.string().transform((name) => name.slice(0, 200)) })

const addressField = urlField.refine(
  (url) => !URL.canParse(url) || new URL(url).href.length <= MAX_ADDRESS_LENGTH,
  `must have at most ${MAX_ADDRESS_LENGTH} characters.`,
)

export const clientField = z.union(
  [
    addressField.transform((walletAddress) => ({ walletAddress })),
    z.strictObject({ walletAddress: addressField }),
    z.strictObject({ jwk: jwkField }),
  ],
  'must be a wallet address, {walletAddress} or {jwk} with an Ed25519 public key.',
)

/** Who holds a grant, with the one key that may use it. */
export interface Client {
  readonly walletAddress?: string | undefined
  readonly key: Jwk
  /** Whether the wallet address is one of ours, whose keys only the operator can add. */
  readonly isLocal?: true | undefined
}

/** The same for all of a wallet address's keys. */
export const identityOf = ({ walletAddress, key }: Client): string => walletAddress ?? key.x

interface Sighting {
  /** When the key was last at its wallet address. */
  readonly seenAtMs: number
  /** Later than that if the wallet address has since failed to answer. */
  readonly askedAtMs: number
}

const sightingName = (walletAddress: string, { x }: Jwk): string => x + walletAddress

/** Finds out which keys speak for a wallet address. */
export class Clients {
  readonly #sightings = new LRUCache<string, Sighting>({ max: MAX_KNOWN_KEYS })
  readonly #fetching = new Map<string, Promise<JsonReply>>()
  readonly #fetches = new Quota(MAX_FETCHES, MAX_FETCHES_FROM_ONE_SERVER)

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
    const key = await this.#keyAt(walletAddress, signature.keyId, false).catch(blameClient)
    if (key === undefined) throw invalidClient("the client's wallet address has no key with that keyid.")
    signature.check(key)
    this.#sightings.set(sightingName(walletAddress, key), { seenAtMs: Date.now(), askedAtMs: Date.now() })
    return { walletAddress, key, isLocal: this.urls.walletName(walletAddress) !== undefined || undefined }
  }

  /** Throws unless the request is signed with the grant's key, and that key has not been withdrawn. */
  async verify(grant: Grant, signature: Signature): Promise<void> {
    const { walletAddress, key } = grant.client
    signature.check(key)
    if (walletAddress === undefined) return
    const [name, nowMs] = [sightingName(walletAddress, key), Date.now()]
    const last = this.urls.walletName(walletAddress) === undefined ? this.#sightings.get(name) : undefined
    const recent = last !== undefined && nowMs - last.seenAtMs < UNANSWERED_MS ? last : undefined
    if (recent !== undefined && nowMs - recent.askedAtMs < RECHECK_MS) return

    let published: Jwk | undefined
    try {
      // Strangers can keep every fetch busy, and must not stop with that what an owner has approved.
      published = await this.#keyAt(walletAddress, key.kid, isApproved(grant))
    } catch (error) {
      if (recent === undefined || !(error instanceof FetchError)) blameClient(error)
      this.#sightings.set(name, { seenAtMs: recent.seenAtMs, askedAtMs: nowMs })
      return
    }
    if (published?.x !== key.x) {
      this.#sightings.delete(name)
      throw invalidClient("the client's wallet address no longer has this key.")
    }
    this.#sightings.set(name, { seenAtMs: nowMs, askedAtMs: nowMs })
  }

  /** What the client calls itself, which proves nothing. */
  async nameOf(walletAddress: string): Promise<string | undefined> {
    const reply = await this.#fetch(walletAddress, false).catch(() => undefined)
    return NAMED.safeParse(reply?.json).data?.publicName
  }

  async #keyAt(walletAddress: string, kid: string, isUrgent: boolean): Promise<Jwk | undefined> {
    const own = this.urls.walletName(walletAddress)
    if (own !== undefined) return (await keysOf(this.wallets.records, own)).find((key) => key.kid === kid)

    const { status, json } = await this.#fetch(`${walletAddress}/jwks.json`, isUrgent)
    if (status === 404 || status === 410) return undefined
    const keys = status === 200 ? propertyOf(json, 'keys') : undefined
    if (!Array.isArray(keys)) throw new FetchError('it did not answer with a key set')
    // Only one is read: a set of many faulty keys would take long.
    return jwkField.safeParse(keys.find((key) => propertyOf(key, 'kid') === kid)).data
  }

  async #fetch(url: string, isUrgent: boolean): Promise<JsonReply> {
    let reply = this.#fetching.get(url)
    if (reply === undefined) {
      const release = this.#fetches.take(new URL(url).origin)
      if (release === undefined && !isUrgent) throw tooBusy()
      reply = fetchJson(this.wallets.client, url).finally(() => {
        this.#fetching.delete(url)
        release?.()
      })
      this.#fetching.set(url, reply)
    }
    return reply
  }
}

function blameClient(error: unknown): never {
  throw error instanceof FetchError ? invalidClient(`the client's jwks.json is of no use: ${error.message}.`) : error
}
