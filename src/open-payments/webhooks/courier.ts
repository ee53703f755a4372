import { createHmac } from 'node:crypto'
import type { Cluster } from '../../core/cluster.js'
import { backoffMs } from '../../kit/backoff.js'
import { describeError } from '../../kit/errors.js'
import { GuardedClient } from '../../kit/guarded-client.js'
import type { Logger } from '../../kit/logger.js'
import type { Transport } from '../../kit/transport.js'
import { Turns } from '../../kit/turns.js'
import { type Records, sortable } from '../../ledger/records.js'
import { count } from '../unclaimed.js'
import { BACKLOG, EVENTS, type Events, type QueuedEvent } from './events.js'

const BATCH_SIZE = 64
const FIRST_RETRY_MS = 1000
const LONGEST_RETRY_MS = 600_000

/** RFC 8785, so that the signature holds over the bytes as sent and over a parsed and canonicalised copy. */
function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical).join(',')}]`
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)
  const members = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))
  return `{${members.map(([name, inner]) => `${JSON.stringify(name)}:${canonical(inner)}`).join(',')}}`
}

/** Posts queued events until each is acknowledged. */
export class Courier {
  /** Why the latest delivery failed, if it did. */
  failure: string | undefined
  readonly #client: GuardedClient
  readonly #turns = new Turns()

  constructor(
    private readonly options: { readonly url: string; readonly secret: string },
    private readonly records: Records,
    private readonly events: Events,
    transport: Transport,
    private readonly log: Logger,
  ) {
    // The operator has named the URL, so it may be a private one.
    this.#client = new GuardedClient({ allowPrivateUrls: true, transport })
  }

  /** Says whether more may be due. */
  async deliverDue(cluster: Cluster): Promise<boolean> {
    const now = sortable(Date.now() + 1)
    const due = (await this.records.list(EVENTS, { limit: BATCH_SIZE })).filter(([key]) => key < now)
    const outcomes = await Promise.allSettled(
      due.map(([key, event]) =>
        this.#turns.take(event.data.id, () => (cluster.isLeading ? this.#deliver(key, event) : undefined)),
      ),
    )
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason
    return due.length > 0 && this.failure === undefined
  }

  close(): void {
    this.#client.close()
  }

  async #deliver(key: string, event: QueuedEvent): Promise<void> {
    const failure = await this.#post(event).catch(describeError)
    if (failure !== undefined && this.failure === undefined)
      this.log.warn('the webhook fails, and will be tried again: %s.', failure)
    this.failure = failure

    await this.records.transact((transaction) => {
      // Another instance may have delivered it too, as the lead moved.
      if (transaction.get(EVENTS, key) === undefined) return
      transaction.delete(EVENTS, key)
      const failures = event.failures + 1
      if (failure === undefined) count(transaction, BACKLOG, -1)
      else
        this.events.enqueue(
          transaction,
          { ...event, failures },
          Date.now() + backoffMs(failures, FIRST_RETRY_MS, LONGEST_RETRY_MS),
        )
    })
  }

  async #post({ id, type, data }: QueuedEvent): Promise<string | undefined> {
    const [body, nowMs] = [canonical({ id, type, data }), Date.now()]
    const digest = createHmac('sha256', this.options.secret).update(`${nowMs}.${body}`).digest('hex')
    const headers = { 'content-type': 'application/json', 'rafiki-signature': `t=${nowMs}, v1=${digest}` }
    const { status } = await this.#client.fetch(this.options.url, { method: 'POST', headers, body })
    return status >= 200 && status < 300 ? undefined : `it answered with HTTP ${status}`
  }
}
