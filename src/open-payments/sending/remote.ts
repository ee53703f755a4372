import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { z } from 'zod'
import type { GuardedClient } from '../../kit/guarded-client.js'
import type { Store } from '../../kit/store.js'
import { storedSecret } from '../../kit/stored-secret.js'
import { PaymentFailure } from '../../wallets/payment.js'
import { urlField } from '../api.js'
import { fetchJson, type JsonReply } from '../fetch-json.js'
import { type Jwk, jwkField } from '../keys.js'
import { signedHeaders } from '../signatures.js'
import { CLIENT_PATH, type Urls } from '../urls.js'

const MAX_SERVERS = 1000
/** What turns 32 random bytes into an Ed25519 key in PKCS #8. */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')

/** Another read may have rotated the token just as this one used it. */
const PASSING = new Set([401, 403, 408, 429])

const PUBLIC_VIEW = z.object({ authServer: urlField })
const TOKEN = z.object({ access_token: z.object({ value: z.string().regex(/^[!-~]{1,4096}$/), manage: urlField }) })

type Token = z.output<typeof TOKEN>['access_token']

export const unusableReply = (what: string, { status }: JsonReply): PaymentFailure =>
  status === 404
    ? new PaymentFailure(`${what} does not exist.`)
    : new PaymentFailure(`${what} gave no usable answer (HTTP ${status}).`, status >= 500 || PASSING.has(status))

/** This server as a client of other Open Payments servers. Its methods throw `PaymentFailure` or `FetchError`. */
export class RemoteServers {
  /** By resource server. A promise, so that payments that start together share one grant. */
  readonly #tokens = new LRUCache<string, Promise<Token>>({ max: MAX_SERVERS })
  #key: { id: string; privateKey: KeyObject; jwk: Jwk } | undefined

  constructor(
    private readonly client: GuardedClient,
    private readonly urls: Urls,
  ) {}

  async open(store: Store): Promise<void> {
    const seed = await storedSecret(store, 'open-payments-client')
    const privateKey = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: 'der', type: 'pkcs8' })
    const exported = createPublicKey(privateKey).export({ format: 'jwk' })
    const jwk = jwkField.parse({ ...exported, kid: exported.x })
    this.#key = { id: jwk.kid, privateKey, jwk }
  }

  get key(): { id: string; privateKey: KeyObject; jwk: Jwk } {
    if (this.#key === undefined) throw new Error('the client key has not been loaded.')
    return this.#key
  }

  /** Reads an incoming payment under a grant, which is renewed or replaced if the server no longer takes it. */
  async read(url: string): Promise<JsonReply> {
    const server = url.slice(0, url.lastIndexOf('/incoming-payments/'))
    let tried: Promise<Token> | undefined
    // The token at hand, and then one that another read has got meanwhile.
    for (let round = 0; round < 2 && this.#tokens.get(server) !== tried; round++) {
      tried = this.#tokens.get(server)
      // A failure to get it may have been about another payment, which does not exist.
      const token = await tried?.catch(() => undefined)
      const reply = token && (await this.#send('GET', url, token.value))
      if (reply !== undefined && !isRefusal(reply)) return reply
    }

    const fresh = this.#renew(url, tried)
    this.#tokens.set(server, fresh)
    return this.#send('GET', url, (await fresh).value)
  }

  async #renew(url: string, known: Promise<Token> | undefined): Promise<Token> {
    const old = await known?.catch(() => undefined)
    const rotation = old && (await this.#send('POST', old.manage, old.value).catch(() => undefined))
    const rotated = TOKEN.safeParse(rotation?.json).data?.access_token
    if (rotated !== undefined && !isRefusal(await this.#send('GET', url, rotated.value))) return rotated

    const view = await fetchJson(this.client, url)
    const authServer = PUBLIC_VIEW.safeParse(view.json).data?.authServer
    if (authServer === undefined) throw unusableReply('the incoming payment', view)
    const request = {
      client: this.urls.origin + CLIENT_PATH,
      access_token: { access: [{ type: 'incoming-payment', actions: ['read-all'] }] },
    }
    const reply = await this.#send('POST', authServer, undefined, JSON.stringify(request))
    const token = TOKEN.safeParse(reply.json).data?.access_token
    if (token === undefined) throw unusableReply("the receiver's authorization server", reply)
    return token
  }

  #send(method: 'GET' | 'POST', target: string, token: string | undefined, body?: string): Promise<JsonReply> {
    const url = new URL(target).href
    return fetchJson(this.client, url, {
      method,
      headers: signedHeaders({ method, url, token, body }, this.key),
      ...(body !== undefined && { body }),
    })
  }
}

/** Some servers answer a token that they have forgotten with the public view. */
function isRefusal({ status, json }: JsonReply): boolean {
  return status === 401 || status === 403 || (status === 200 && !('methods' in Object(json)))
}
