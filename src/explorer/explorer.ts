import { HttpError, RawAnswer } from '../kit/http.js'
import { once } from '../kit/once.js'
import { option } from '../kit/option-values.js'
import { parseOptions } from '../kit/options.js'
import { accountPage } from './account-page.js'
import { Feed } from './feed.js'
import { readPageFiles } from './page-files.js'
import type { ExplorerParts } from './parts.js'
import { RecentSettlements } from './recent-settlements.js'
import { MAX_SEARCH_LENGTH, OUTCOMES } from './shared/filter.js'
import type { AccountPage, AlertPage, Entry } from './shared/messages.js'

const MAX_ROWS = 200
// The second header keeps nginx from holding events back.
const EVENT_HEADERS = { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' }

const search = option
  .text()
  .refine((text) => text.length <= MAX_SEARCH_LENGTH, `must be at most ${MAX_SEARCH_LENGTH} characters.`)
  .default('')

export const FILTER = option.object({ search, outcome: option.choice(OUTCOMES).default('all') })
export const ACCOUNT_QUERY = option.object({
  search,
  id: option.text().optional(),
  order: option.choice(['id', 'usage', 'link']).default('id'),
  offset: option.integer(0, Number.MAX_SAFE_INTEGER).default(0),
  limit: option.integer(1, MAX_ROWS).default(50),
})
export const ALERT_QUERY = option.object({ limit: option.integer(0, MAX_ROWS).default(MAX_ROWS) })

/** Answers the page's requests. Every answer is bounded, however large the connector. */
export class Explorer {
  readonly #files = once(readPageFiles)
  readonly #feed: Feed
  readonly #settlements: RecentSettlements

  constructor(private readonly parts: ExplorerParts) {
    this.#feed = new Feed(parts)
    this.#settlements = new RecentSettlements(parts)
  }

  async file(name: string): Promise<RawAnswer> {
    const file = (await this.#files()).get(name)
    if (file === undefined) throw new HttpError(404, 'Not Found')
    return file
  }

  events(query: unknown): RawAnswer {
    return new RawAnswer(200, EVENT_HEADERS, this.#feed.addWatcher(parseOptions(FILTER, query)))
  }

  accounts(query: unknown): AccountPage {
    return accountPage(this.parts, parseOptions(ACCOUNT_QUERY, query))
  }

  async settlements(): Promise<{ settlements: readonly Entry[] }> {
    if (this.parts.ledger.failure !== undefined) throw new HttpError(503, 'the store is failing.')
    return { settlements: await this.#settlements.refresh() }
  }

  alerts(query: unknown): AlertPage {
    const { limit } = parseOptions(ALERT_QUERY, query)
    const all = this.parts.alerts.list().sort((a, b) => b.updatedAt.getTime() - a.updatedAt.getTime())
    const alerts = all.slice(0, limit).map((alert) => ({ ...alert, updatedAt: alert.updatedAt.toISOString() }))
    return { total: all.length, alerts }
  }

  close(): void {
    this.#feed.close()
  }
}
