import { once } from 'node:events'
import http, { type IncomingMessage } from 'node:http'
import https from 'node:https'
import { text } from 'node:stream/consumers'
import { describeError, errorCode } from '../../kit/errors.js'
import { jsonIn } from '../../kit/json.js'
import type { Target } from './target.js'

const WAYS_TO_GIVE_KEY = '--key, --config or CONNECTOR_ADMIN_API_KEY'
const CONNECTING_FAULTS: unknown[] = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN']

export interface RequestOptions {
  /** Entries that are `undefined` are left out. */
  readonly query?: Record<string, string | number | undefined>
  readonly body?: object
  readonly headers?: Record<string, string>
  readonly timeoutMs?: number
  /** An error status whose body is an answer all the same. */
  readonly tolerate?: number
}

function parseObject(body: string): { error?: unknown } | undefined {
  const value = jsonIn(body)
  return typeof value === 'object' && value !== null ? value : undefined
}

/** Calls a node's admin API. Its errors are one line for the operator. It never retries, and follows no redirect. */
export class AdminClient {
  readonly url: string
  readonly #key: string
  readonly #timeoutMs: number

  constructor({ url, key }: Target, timeoutMs: number) {
    this.url = url
    this.#key = key
    this.#timeoutMs = timeoutMs
  }

  get<Answer>(path: string, options?: RequestOptions): Promise<Answer> {
    return this.request('GET', path, options)
  }

  post<Answer>(path: string, body: object, options?: RequestOptions): Promise<Answer> {
    return this.request('POST', path, { ...options, body })
  }

  /** A 204 gives `undefined`. */
  async request<Answer>(method: string, path: string, options: RequestOptions = {}): Promise<Answer> {
    const { status, body } = await this.#exchange(method, path, options)
    if (status === 204) return undefined as Answer

    const answer = parseObject(body)
    if (answer !== undefined && (status < 300 || status === options.tolerate)) return answer as Answer
    throw new Error(this.#describeRefusal(status, path, answer?.error))
  }

  async #exchange(method: string, path: string, options: RequestOptions): Promise<{ status: number; body: string }> {
    const { query = {}, body, headers, timeoutMs = this.#timeoutMs } = options
    const url = new URL(this.url + path)
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, `${value}`)

    const signal = AbortSignal.timeout(timeoutMs)
    try {
      const request = (url.protocol === 'https:' ? https : http).request(url, {
        method,
        signal,
        agent: false,
        headers: { 'content-type': 'application/json', ...headers },
        // Unlike a bearer token, a Basic password may hold any character.
        auth: this.#key === '' ? undefined : `:${this.#key}`,
      })
      request.on('error', () => undefined).end(body && JSON.stringify(body))
      const [response] = (await once(request, 'response')) as [IncomingMessage]
      return { status: response.statusCode ?? 500, body: await text(response) }
    } catch (cause) {
      const code = errorCode(cause)
      const reason = typeof code === 'string' ? code : describeError(cause)
      const problem = signal.aborted
        ? `${this.url} did not answer within ${timeoutMs} ms. Check the node, or raise --timeout.`
        : `cannot reach ${this.url} (${reason}). Start the node with adminApi on, or name it with --url or --config.`
      const isInDoubt = method !== 'GET' && !CONNECTING_FAULTS.includes(code)
      throw new Error(isInDoubt ? `${problem} The request may have taken effect.` : problem, { cause })
    }
  }

  #describeRefusal(status: number, path: string, complaint: unknown): string {
    if (status === 401) {
      return this.#key === ''
        ? `${this.url} needs its admin API key. Give it with ${WAYS_TO_GIVE_KEY}.`
        : `${this.url} refused the admin API key. Give the node's adminApiKey with ${WAYS_TO_GIVE_KEY}.`
    }
    return typeof complaint === 'string' && complaint !== 'Not Found'
      ? `the node refused (${status}): ${complaint}`
      : `${this.url} does not answer ${path} as the admin API does (status ${status}). Check --url and the port.`
  }
}
