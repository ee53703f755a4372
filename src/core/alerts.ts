import type { Logger } from '../kit/logger.js'

/** A peer chooses `triggeredBy`, so an account's alerts need a bound. */
const MAX_ALERTS_PER_ACCOUNT = 100

export interface Alert {
  readonly id: number
  readonly accountId: string
  readonly triggeredBy: string
  readonly message: string
  count: number
  readonly createdAt: Date
  updatedAt: Date
}

/** The least recently raised makes way. Our own, which have no `triggeredBy`, go last: no peer can flush them out. */
function dropOne(alerts: Map<string, Alert>): void {
  const entries = [...alerts]
  const [key = ''] = entries.find(([, { triggeredBy }]) => triggeredBy !== '') ?? entries[0] ?? []
  alerts.delete(key)
}

/** Things that need the operator's eye. They stand until dismissed or until a restart. */
export class Alerts {
  readonly #byAccount = new Map<string, Map<string, Alert>>()
  // Starting from the clock keeps an id from before a restart from dismissing a new alert.
  #nextId = Date.now()

  constructor(private readonly log: Logger) {}

  /** Gives the alert's id. */
  raise(accountId: string, triggeredBy: string, message: string): number {
    const alerts = this.#byAccount.get(accountId) ?? new Map<string, Alert>()
    this.#byAccount.set(accountId, alerts)

    const key = `${triggeredBy} ${message}`
    const now = new Date()
    let alert = alerts.get(key)
    if (alert === undefined) {
      alert = { id: this.#nextId++, accountId, triggeredBy, message, count: 0, createdAt: now, updatedAt: now }
      if (alerts.size < MAX_ALERTS_PER_ACCOUNT) {
        this.log.warn('alert: %s accountId=%s triggeredBy=%s', message, accountId, triggeredBy)
      }
    }
    alert.count++
    alert.updatedAt = now
    alerts.delete(key)
    alerts.set(key, alert)

    if (alerts.size > MAX_ALERTS_PER_ACCOUNT) dropOne(alerts)
    return alert.id
  }

  list(): Alert[] {
    return [...this.#byAccount.values()].flatMap((alerts) => [...alerts.values()]).sort((a, b) => a.id - b.id)
  }

  dismiss(id: number): void {
    for (const [accountId, alerts] of this.#byAccount) {
      for (const [key, alert] of alerts) if (alert.id === id) alerts.delete(key)
      if (alerts.size === 0) this.#byAccount.delete(accountId)
    }
  }
}
