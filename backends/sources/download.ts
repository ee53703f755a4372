import http from 'node:http'
import https from 'node:https'
import { connectionMaker, type Transport } from '../../src/kit/index.js'

const MAX_BODY_BYTES = 2 * 1024 * 1024
const MAX_REDIRECTS = 5
const REDIRECT_STATUSES = new Set([301, 302, 303, 307, 308])

type Headers = Readonly<Record<string, string>>

export interface Fetch {
  readonly transport: Transport
  readonly signal: AbortSignal
}

/** The body at a URL. Errors are in our own words, because a URL or a reply may hold a secret. */
export async function download(url: URL, fetch: Fetch, secretHeaders: Headers = {}): Promise<string> {
  try {
    return await readBody(await followRedirects(url, fetch, secretHeaders))
  } finally {
    // An abort shows up as a broken socket, or as an early end to a body of no stated length.
    fetch.signal.throwIfAborted()
  }
}

export async function downloadJson(url: URL, fetch: Fetch, secretHeaders?: Headers): Promise<unknown> {
  const body = await download(url, fetch, secretHeaders)
  try {
    return JSON.parse(body)
  } catch {
    throw new Error('the reply is not JSON')
  }
}

async function followRedirects(url: URL, fetch: Fetch, secretHeaders: Headers): Promise<http.IncomingMessage> {
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await get(url, fetch, redirects === 0 ? secretHeaders : {})
    const { statusCode = 0, headers } = response
    if (statusCode === 200) return response

    response.destroy()
    if (!REDIRECT_STATUSES.has(statusCode) || headers.location === undefined) throw new Error(`HTTP ${statusCode}`)
    url = redirectTarget(url, headers.location)
  }
  throw new Error('too many redirects')
}

// Unlike `fetch`, this takes credentials in the URL, and with no agent it leaves no pooled socket behind.
function get(url: URL, { transport, signal }: Fetch, headers: Headers): Promise<http.IncomingMessage> {
  return new Promise((resolve, reject) => {
    const client = url.protocol === 'https:' ? https : http
    client
      .get(
        url,
        {
          signal,
          createConnection: connectionMaker(transport, url, signal),
          defaultPort: client === https ? 443 : 80,
          headers: { 'user-agent': 'ilp-switchyard', ...headers },
        },
        resolve,
      )
      .on('error', ({ code = 'network error' }: NodeJS.ErrnoException) => reject(new Error(code)))
  })
}

async function readBody(response: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response) {
    size += chunk.length
    if (size > MAX_BODY_BYTES) throw new Error('the reply is too large')
    chunks.push(chunk)
  }
  return new TextDecoder().decode(Buffer.concat(chunks))
}

function redirectTarget(from: URL, location: string): URL {
  const target = URL.canParse(location, from.href) ? new URL(location, from) : undefined
  if (target?.protocol === 'https:' || target?.protocol === from.protocol) return target
  throw new Error('an unsafe redirect')
}
