import { once } from 'node:events'
import { Agent, type ClientRequestArgs, type IncomingHttpHeaders, type IncomingMessage, request } from 'node:http'
import type { Duplex } from 'node:stream'
import { errorCode } from './errors.js'
import { FetchError } from './fetch-error.js'
import { circuitTimeMs, isOnionHost, isSelfAuthenticating } from './onion.js'
import { publicOnly, type Resolve, resolveWithSystem } from './public-only.js'
import { connectionMaker, DIRECT, NEEDS_PROXY, type Transport } from './transport.js'

const TIMEOUT_MS = 5000
const MAX_REPLY_BYTES = 256 * 1024
const MAX_URL_LENGTH = 2048
const MAX_REDIRECTS = 3
const USER_AGENT = 'ilp-switchyard'
const REDIRECTS = new Set([301, 302, 303, 307, 308])

export interface Fetch {
  readonly method?: 'GET' | 'POST' | 'DELETE'
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string | Buffer
  readonly timeoutMs?: number
  /** Whether a redirect to another origin gets the headers too. Without this it gets only `accept`. */
  readonly trustsRedirects?: boolean
}

export interface Fetched {
  readonly status: number
  readonly headers: IncomingHttpHeaders
  readonly body: Buffer
  /** Where the reply came from, after any redirects. */
  readonly url: URL
}

export interface GuardOptions {
  /** Lifts the rules that a URL be https and its address public. */
  readonly allowPrivateUrls: boolean
  readonly transport?: Transport
  /** Gives a name's addresses. By default the system does, unless there is a `transport` to leave names to. */
  readonly resolve?: Resolve
  /** Gives a connection within this process if the URL is our own. */
  readonly connectLocally?: (url: URL) => Duplex | undefined
}

/**
 * With `allowPrivateUrls`, an outsider can name a URL on loopback and have it fetched from there. So a listener that
 * trusts its callers for where they are has to refuse these requests. The outsider cannot change this header.
 */
export const isFetchForOutsider = (headers: IncomingHttpHeaders): boolean => headers['user-agent'] === USER_AGENT

/** Keeps connections alive, and has each made by the request that first needs it. */
class Pool extends Agent {
  override createConnection(...[options, done]: Parameters<Agent['createConnection']>): Duplex | null | undefined {
    return (options as { dialler: Agent['createConnection'] }).dialler(options, done)
  }
}

/** Fetches the URLs that outsiders name: https only, public addresses only, bounded in size and in time. */
export class GuardedClient {
  readonly #transport: Transport
  readonly #underWay = new Set<AbortController>()
  readonly #pools = {
    'http:': new Pool({ keepAlive: true, timeout: 4000, maxFreeSockets: 32 }),
    'https:': new Pool({ keepAlive: true, timeout: 4000, maxFreeSockets: 32 }),
  }

  constructor(private readonly options: GuardOptions) {
    const {
      allowPrivateUrls,
      transport = DIRECT,
      resolve = transport === DIRECT ? resolveWithSystem : undefined,
    } = options
    this.#transport = allowPrivateUrls ? transport : publicOnly(transport, resolve)
  }

  /** Gives a reply of any status. A GET follows redirects, each under the same rules. Throws only `FetchError`. */
  async fetch(target: string | URL, fetch: Fetch = {}): Promise<Fetched> {
    const url = parseUrl(String(target))
    const attempt = new AbortController()
    const timer = setTimeout(
      () => attempt.abort(new FetchError('it did not answer in time')),
      fetch.timeoutMs ?? TIMEOUT_MS + circuitTimeMs(url.hostname),
    )
    this.#underWay.add(attempt)
    try {
      return await this.#follow(url, fetch, attempt.signal, 0)
    } catch (error) {
      attempt.signal.throwIfAborted()
      if (error instanceof FetchError) throw error
      const code = errorCode(error)
      throw new FetchError(`it could not be reached (${typeof code === 'string' ? code : 'network error'})`)
    } finally {
      clearTimeout(timer)
      this.#underWay.delete(attempt)
    }
  }

  /** Fails the fetches that are under way, and closes every connection. */
  close(): void {
    for (const attempt of this.#underWay) attempt.abort(new FetchError('the fetch was cancelled'))
    for (const pool of Object.values(this.#pools)) pool.destroy()
  }

  async #follow(url: URL, fetch: Fetch, signal: AbortSignal, redirects: number): Promise<Fetched> {
    const response = await this.#request(url, fetch, signal)
    const { statusCode: status = 0, headers } = response
    const body = await readBody(response)
    signal.throwIfAborted()
    if ((fetch.method ?? 'GET') !== 'GET' || !REDIRECTS.has(status) || headers.location === undefined)
      return { status, headers, body, url }

    if (redirects === MAX_REDIRECTS) throw new FetchError('it redirects too often')
    const next = parseUrl(headers.location, url)
    const isTrusted = next.origin === url.origin || fetch.trustsRedirects === true
    return this.#follow(next, isTrusted ? fetch : withAcceptOnly(fetch), signal, redirects + 1)
  }

  #checkReach({ protocol, hostname }: URL): void {
    const { transport = DIRECT, allowPrivateUrls } = this.options
    if (transport === DIRECT && isOnionHost(hostname)) throw new FetchError(NEEDS_PROXY, true)
    if (protocol !== 'https:' && !allowPrivateUrls && !isSelfAuthenticating(hostname))
      throw new FetchError('the URL is not https', true)
  }

  async #request(url: URL, fetch: Fetch, signal: AbortSignal): Promise<IncomingMessage> {
    const { method = 'GET', headers, body } = fetch
    const local = this.options.connectLocally?.(url)
    const isSecure = url.protocol === 'https:'
    if (local === undefined) this.#checkReach(url)

    const route: ClientRequestArgs & { dialler?: unknown } = local
      ? { createConnection: () => local }
      : { agent: this.#pools[isSecure ? 'https:' : 'http:'], dialler: connectionMaker(this.#transport, url, signal) }
    const outgoing = request({
      ...route,
      host: url.hostname,
      port: url.port || (isSecure ? 443 : 80),
      path: url.pathname + url.search,
      method,
      signal,
      headers: {
        'user-agent': USER_AGENT,
        ...headers,
        host: url.host,
        // Node.js would send the body of a DELETE with no length, and the server would read it as a request.
        ...(body !== undefined && { 'content-length': Buffer.byteLength(body) }),
      },
    })
    outgoing.on('error', () => undefined).end(body)
    try {
      const [response] = (await once(outgoing, 'response', { signal })) as [IncomingMessage]
      return response
    } catch (error) {
      // The server closed an idle connection just as we took it up again.
      if (method === 'GET' && outgoing.reusedSocket && errorCode(error) === 'ECONNRESET')
        return this.#request(url, fetch, signal)
      throw error
    }
  }
}

function withAcceptOnly({ headers = {} }: Fetch): Fetch {
  return { headers: Object.fromEntries(Object.entries(headers).filter(([name]) => name.toLowerCase() === 'accept')) }
}

function parseUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined
  if (url === undefined || !/^https?:$/.test(url.protocol))
    throw new FetchError('the URL is not a valid http or https URL', true)
  if (url.href.length > MAX_URL_LENGTH) throw new FetchError('the URL is too long', true)
  if (url.username !== '' || url.password !== '') throw new FetchError('the URL holds a user name or a password', true)
  return url
}

async function readBody(response: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response) {
    size += chunk.length
    if (size > MAX_REPLY_BYTES) throw new FetchError('its reply is too large')
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}
