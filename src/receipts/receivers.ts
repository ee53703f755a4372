import { FetchError } from '../kit/fetch-error.js'
import { type Fetch, type Fetched, GuardedClient, type GuardOptions } from '../kit/guarded-client.js'
import { HttpError } from '../kit/http.js'
import { readSpspReply, SPSP_TYPE, spspUrl } from '../kit/spsp.js'
import type { Payee } from './credits.js'

const MAX_ID_BYTES = 512

/** The body of a 200, or else the error that our own caller gets. Nothing of another reply is passed on. */
async function bodyOf(source: string, fetching: Promise<Fetched>): Promise<Buffer> {
  const { status, body } = await fetching.catch((error: unknown) => {
    if (!(error instanceof FetchError)) throw error
    throw new HttpError(error.isForbidden ? 400 : 502, `cannot query ${source}: ${error.message}.`)
  })
  if (status === 404) throw new HttpError(404, 'there is no such receiver.')
  if (status !== 200) throw new HttpError(502, `${source} answered with HTTP ${status}.`)
  return body
}

/** Finds receivers' SPSP endpoints, and queries them. */
export class Receivers {
  readonly #client: GuardedClient
  /** The operator chose the directory, so it may be private. What it answers is as untrusted as any other URL. */
  readonly #directoryClient: GuardedClient

  constructor(
    private readonly directoryUrl: string | undefined,
    guard: GuardOptions,
  ) {
    this.#client = new GuardedClient(guard)
    this.#directoryClient = new GuardedClient({ ...guard, allowPrivateUrls: true })
  }

  async find(receiver: string): Promise<Payee> {
    if (this.directoryUrl !== undefined) return this.#lookUp(new URL(this.directoryUrl), receiver)
    const endpoint = spspUrl(receiver)
    if (endpoint === undefined) throw new HttpError(400, 'the receiver is neither a payment pointer nor a URL.')
    return { spspEndpoint: endpoint.href }
  }

  /** Gives the receiver's SPSP reply, if that promises receipts. */
  async query({ spspEndpoint }: Payee, headers: Fetch['headers']): Promise<Record<string, unknown>> {
    // Credit goes to the endpoint that was named, and that could as well hand the secret on as redirect it.
    const fetch = { headers: { ...headers, accept: SPSP_TYPE }, trustsRedirects: true }
    const body = await bodyOf('the receiver', this.#client.fetch(spspEndpoint, fetch))
    if (readSpspReply(body) === undefined) throw new HttpError(502, "the receiver's reply is not SPSP.")

    const reply = JSON.parse(body.toString()) as Record<string, unknown>
    if (reply.receipts_enabled !== true) throw new HttpError(409, 'the receiver does not issue receipts.')
    return reply
  }

  close(): void {
    this.#client.close()
    this.#directoryClient.close()
  }

  async #lookUp(url: URL, id: string): Promise<Payee> {
    if (Buffer.byteLength(id) > MAX_ID_BYTES) throw new HttpError(400, `the id is longer than ${MAX_ID_BYTES} bytes.`)
    url.search += `${url.search === '' ? '' : '&'}id=${encodeURIComponent(id)}`
    const body = await bodyOf('the directory of endpoints', this.#directoryClient.fetch(url))
    const endpoint = spspUrl(body.toString().trim())
    if (endpoint === undefined) throw new HttpError(502, 'the directory of endpoints did not give an SPSP endpoint.')
    return { id, spspEndpoint: endpoint.href }
  }
}
