import { unescape } from 'node:querystring'
import { describeError } from './errors.js'
import { GuardedClient } from './guarded-client.js'
import { jsonIn } from './json.js'
import { defineValue, readText } from './option-values.js'
import type { Transport } from './transport.js'

const TIMEOUT_MS = 10_000

/** No fault repeats it, since it may hold an API key. */
export const endpointOption = defineValue<URL, string>({
  kind: 'text',
  label: 'URL',
  expected: 'an http or https URL',
  read(given) {
    const text = readText(given) ?? ''
    return /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined
  },
})

/** A chain's node, asked through the transport and in bounded time. A user name and password go as Basic. */
export class JsonEndpoint {
  readonly #client: GuardedClient
  readonly #url: URL
  readonly #headers: Record<string, string> = { 'content-type': 'application/json' }
  #isClosed = false

  constructor(url: URL, transport: Transport) {
    this.#client = new GuardedClient({ allowPrivateUrls: true, transport })
    this.#url = Object.assign(new URL(url), { username: '', password: '' })
    if (url.username === '' && url.password === '') return
    const credentials = Buffer.from(unescape(`${url.username}:${url.password}`))
    this.#headers.authorization = `Basic ${credentials.toString('base64')}`
  }

  get isClosed(): boolean {
    return this.#isClosed
  }

  /** `reply` is `undefined` if it is no JSON. Never quote it in an error: it may repeat the URL. */
  async post(request: object): Promise<{ status: number; reply: unknown }> {
    if (this.#isClosed) throw new Error('the provider is disconnected.')
    const fetch = {
      method: 'POST',
      headers: this.#headers,
      body: JSON.stringify(request),
      timeoutMs: TIMEOUT_MS,
    } as const
    const { status, body } = await this.#client.fetch(this.#url, fetch).catch((error: unknown) => {
      throw new Error(`the chain's node gave no answer: ${describeError(error)}.`)
    })
    return { status, reply: jsonIn(body) }
  }

  /** Makes the calls that are under way fail. */
  close(): void {
    this.#isClosed = true
    this.#client.close()
  }
}
