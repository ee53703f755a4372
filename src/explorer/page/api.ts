export type Query = Readonly<Record<string, string | number | undefined>>

const PATIENCE_MS = 10_000

export const messageOf = (error: unknown): string =>
  error instanceof ApiError ? error.message : 'the connector does not answer.'

/** The connector's own words for why it refused. */
class ApiError extends Error {}

/** The path is relative to the page, which a proxy may have put anywhere. */
export function urlOf(path: string, query: Query = {}): URL {
  // Not the document's own URL: that may hold a password, and `fetch` refuses such URLs.
  const url = new URL(path, location.origin + location.pathname)
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined && value !== '') url.searchParams.set(name, String(value))
  }
  return url
}

export async function request(url: URL, signal: AbortSignal): Promise<Response> {
  const response = await fetch(url, { signal })
  if (response.ok) return response
  const { error } = (await response.json()) as { error?: string }
  throw new ApiError(error ?? `the connector answers ${response.status}.`)
}

export async function get<Answer>(path: string, query?: Query): Promise<Answer> {
  return (await (await request(urlOf(path, query), AbortSignal.timeout(PATIENCE_MS))).json()) as Answer
}

export interface Health {
  readonly status: string
  readonly checks: Record<string, string>
}
