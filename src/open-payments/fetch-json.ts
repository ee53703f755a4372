import type { Fetch, GuardedClient } from '../kit/guarded-client.js'
import { jsonIn } from '../kit/json.js'

export interface JsonReply {
  readonly status: number
  /** `undefined` if the body is not JSON. */
  readonly json: unknown
}

/** Throws only `FetchError`. */
export async function fetchJson(
  client: GuardedClient,
  url: string,
  fetch: Fetch = { headers: { accept: 'application/json' } },
): Promise<JsonReply> {
  const { status, body } = await client.fetch(url, fetch)
  return { status, json: jsonIn(body) }
}
