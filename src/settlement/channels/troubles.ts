import type { Alerts } from '../../core/alerts.js'
import { backoffMs } from '../../kit/backoff.js'
import { describeError } from '../../kit/errors.js'
import { type Channel, keyOf } from './channel.js'

const FAILURES_BEFORE_ALERT = 3
const LONGEST_WAIT_MS = 60_000

interface Trouble {
  readonly failures: number
  readonly notBeforeMs: number
  readonly alertId: number | undefined
}

/** The channels for which something keeps failing. */
export class Troubles {
  readonly #byKey = new Map<string, Trouble>()

  constructor(
    private readonly alerts: Alerts,
    private readonly firstWaitMs: number,
  ) {}

  note(channel: Channel, error: unknown): void {
    const earlier = this.#byKey.get(keyOf(channel))
    const failures = (earlier?.failures ?? 0) + 1
    const message = `channel ${channel.channelId} cannot be tended: ${describeError(error).slice(0, 300)}`
    const isAlertDue = failures === FAILURES_BEFORE_ALERT
    this.#byKey.set(keyOf(channel), {
      failures,
      notBeforeMs: Date.now() + backoffMs(failures, this.firstWaitMs, LONGEST_WAIT_MS),
      alertId: isAlertDue ? this.alerts.raise(channel.accountId, '', message) : earlier?.alertId,
    })
  }

  /** Whether what can wait, such as a redemption or a top-up, is to wait. */
  isResting(channel: Channel): boolean {
    return Date.now() < (this.#byKey.get(keyOf(channel))?.notBeforeMs ?? 0)
  }

  forget(channel: Channel): void {
    const alertId = this.#byKey.get(keyOf(channel))?.alertId
    if (alertId !== undefined) this.alerts.dismiss(alertId)
    this.#byKey.delete(keyOf(channel))
  }
}
