import type { Logger } from '../kit/logger.js'

/** A peer chooses `triggeredBy`, so past this many the account's least recently raised alert makes way. */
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

    const [oldest] = alerts.keys()
    if (alerts.size > MAX_ALERTS_PER_ACCOUNT && oldest !== undefined) alerts.delete(oldest)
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
